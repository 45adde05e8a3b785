-- The latest run's design in use. Runs before release 0.3.0 did not record it, and took the first.
CREATE MACRO name_of_design_in_use() AS coalesce(
    (SELECT design_in_use FROM runs ORDER BY run_id DESC LIMIT 1),
    (SELECT design FROM designs WHERE "position" = 1)
)
