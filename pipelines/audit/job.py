"""What a run is asked to do, in plain values that a Prefect deployment can hold."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pipelines.config.loading import find_config, load_config
from pipelines.config.settings import Config


@dataclass(frozen=True)
class Job:
    """The three kinds of input are files, folders or patterns."""

    workspace: Path
    meters: tuple[str, ...] = ()
    weather: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    config_file: Path | None = None
    timezone: str | None = None
    dask: str | None = None

    @cached_property
    def config(self) -> Config:
        return load_config(find_config(self.config_file, self.workspace), self.timezone)
