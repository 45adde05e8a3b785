-- What the modelled figures of the latest run rest on, each with the setting that changes it.
CREATE VIEW assumptions (
    "position", -- Its place in a list, from 1. [number]
    assumption, -- What it is about. [text]
    "value", -- What the run took it to be. [text]
    basis, -- assumed, unless it was measured on the meters, fitted to each household's use, or logged. [text]
    setting -- Its key in the configuration. [text]
) AS
WITH run AS (
    SELECT *, configuration::JSON AS c, currency || CASE WHEN currency ~ '\pL+' THEN ' ' ELSE '' END AS sign,
        CASE c ->> 'events' ->> 'model' WHEN 'log' THEN 'logged' ELSE 'assumed' END AS events_basis,
        coalesce(elasticity, TRY_CAST(c ->> 'customer' ->> 'elasticity' AS DOUBLE)) AS one_elasticity,
        (c ->> 'recommendation' ->> 'value_per_kw_year')::DOUBLE AS given_per_kw_year,
        (c ->> 'customer' ->> 'service_limit_kw')::DOUBLE AS limit_kw
    FROM runs ORDER BY run_id DESC LIMIT 1
),
devices AS (
    SELECT string_agg(format(
        '{}, in {:g}% of homes: adds up to {:g} kWh or takes out up to {:g}, at {}{:g} a kWh',
        d ->> 'name', 100 * (d ->> 'share')::DOUBLE, (d ->> 'up_kwh')::DOUBLE,
        (d ->> 'down_kwh')::DOUBLE, sign, (d ->> 'cost_per_kwh')::DOUBLE
    ), '; ') AS owned
    FROM (SELECT sign, unnest(json_extract(c, '$.devices[*]')) AS d FROM run)
),
listed AS (
    SELECT [
        ('Events', event_model, events_basis, 'events'),
        (
            'Event hours',
            CASE events_basis WHEN 'logged' THEN 'as logged; the back-test takes ' ELSE '' END
                || replace(event_window, 'household-peak', 'each household''s own peak') || ', on '
                || replace(c ->> 'program' ->> 'days', 'all', 'any day'),
            events_basis, 'program.window'
        ),
        (
            'Worth of a real kWh',
            format('{}{:.2f}', sign, value_per_kwh) || CASE
                WHEN (c ->> 'recommendation' ->> 'value_per_kwh') IS NOT NULL THEN ''
                WHEN given_per_kw_year IS NULL THEN ': four times the retail price, as a placeholder'
                ELSE format(': {}{:g} a kW-year, spread over the event hours', sign, given_per_kw_year)
            END,
            'assumed',
            'recommendation.value_per_' || CASE WHEN given_per_kw_year IS NULL THEN 'kwh' ELSE 'kw_year' END
        ),
        (
            'Response to price',
            coalesce(
                format('each home as it responded to {}{:.2f} a kWh', sign, paid_price),
                format('an elasticity of {:.3g}', one_elasticity),
                'inferred from each household''s highest use, which makes it more flexible than most'),
            coalesce(elasticity_source, CASE WHEN one_elasticity IS NULL THEN 'fitted' ELSE 'assumed' END),
            'customer.elasticity'
        ),
        (
            'Customers who game', format('{:g}%', 100 * strategic_share),
            'assumed', 'recommendation.strategic_share'
        ),
        (
            'What they foresee',
            CASE WHEN (c ->> 'customer' ->> 'forecast') = 'daily' AND (c ->> 'events' ->> 'model') <> 'markov'
                THEN 'each day''s own odds of an event' ELSE 'the season''s average odds of an event'
            END,
            'assumed', 'customer.forecast'
        ),
        (
            'The most that a home can use',
            coalesce(
                format('{:g} kW', limit_kw),
                format('{:g} times ', nullif((c ->> 'customer' ->> 'max_kwh_multiple')::DOUBLE, 1))
                    || 'its highest reading in the event hours',
                'its highest reading in the event hours'),
            'assumed',
            'customer.' || CASE WHEN limit_kw IS NULL THEN 'max_kwh_multiple' ELSE 'service_limit_kw' END
        ),
        ('Devices', coalesce(owned, 'none'), 'assumed', 'devices'),
        (
            'Rebates',
            (SELECT string_agg(sign || regexp_replace(format('{:.3f}', rebate_price), '0$', ''), ', ' ORDER BY rebate_price)
                FROM (SELECT DISTINCT rebate_price FROM designs)) || ' a kWh',
            'assumed', 'designs.rebate_price'
        ),
        ('Retail price', format('{}{:g} a kWh', sign, retail_price), 'assumed', 'program.retail_price'),
        (
            'Notice of an event',
            format('{:g} hours, unless a design says otherwise',
                (c ->> 'program' ->> 'notice_hours')::DOUBLE),
            'assumed', 'program.notice_hours'
        ),
        (
            'Charge for wasted energy',
            format('{}{:g} a kWh', sign, coalesce(waste_price, retail_price)),
            'assumed', 'recommendation.waste_price'
        ),
        (
            'Running costs', format('{}{:.0f} a season', sign, coalesce(running_cost, 0)),
            'assumed', 'recommendation.program_cost'
        ),
        (
            'Fair pay that honest customers must get', format('{:g}%', min_paid_pct),
            'assumed', 'recommendation.min_paid_pct'
        )
    ] AS each_one
    FROM run, devices
)
SELECT place, entry[1], entry[2], entry[3], entry[4]
FROM (SELECT unnest(each_one) AS entry, generate_subscripts(each_one, 1) AS place FROM listed)
ORDER BY place
