"""What a run is asked to do, in plain values that a Prefect deployment can hold."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from pipelines.config.inputs import InputPaths
from pipelines.config.loading import find_config, load_config
from pipelines.config.settings import Config
from pipelines.text.messages import log


@dataclass(frozen=True)
class Job:
    """The arguments of `draudit run`. `pipelines.run.run` hands each stage its part of them.

    Stored deployments hold these fields by name, so fields are only ever added.
    """

    workspace: Path
    meters: tuple[str, ...] = ()
    weather: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    config_file: Path | None = None
    timezone: str | None = None
    dask: str | None = None
    participants: tuple[str, ...] = ()
    program: str | None = None
    exclude: tuple[str, ...] = ()
    add_events: bool = False
    drop_issued: bool = False
    measured_only: bool = False

    @cached_property
    def config(self) -> Config:
        """The settings in the configuration file, with `timezone` and `program` laid over them."""
        file = find_config(self.config_file, self.workspace)
        return load_config(file, self.timezone, self.program)

    @property
    def inputs(self) -> InputPaths:
        return InputPaths(self.meters, self.weather, self.events, self.participants, self.exclude)

    def with_inputs(self, inputs: InputPaths) -> Self:
        """A copy of the job that reads `inputs`."""
        return replace(self, **inputs._asdict())

    def checked(self) -> Self:
        """Find and load the configuration now, so that a mistake shows before anything starts.

        Returns a copy of the job whose `config_file` is the file that was found.
        """
        job = replace(self, config_file=find_config(self.config_file, self.workspace))
        _ = job.config
        if job.config_file and not self.config_file:
            log.info("Using the configuration %s", job.config_file)
        return job
