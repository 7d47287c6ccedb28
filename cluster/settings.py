"""The `[cluster]` section: where the workers come from. It never changes a result."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from cluster.storage.paths import expanded


def _located(path: str, info: ValidationInfo) -> str:
    """Relative to the `folder` of the validation context, if it has one: that of the settings file."""
    return str((Path(getattr(info.context, "folder", None) or "") / expanded(path)).absolute())


Count = Annotated[int, Field(strict=True, ge=1)]
Location = Annotated[str, AfterValidator(_located)]
Memory = Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[MGT]i?B$")]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Certificates(_Section):
    """Paths of PEM files. Each party shows `cert`, and trusts whoever is certified by `ca_file`."""

    ca_file: Location
    cert: Location
    key: Location

    @model_validator(mode="before")
    @classmethod
    def _paths_only(cls, values: object) -> object:
        if isinstance(values, dict) and any("-----BEGIN" in str(value) for value in values.values()):
            raise ValueError("Give the paths of the certificate and key files, not their contents.")
        return values


class Profile(_Section):
    """Workers as jobs of a batch system: `jobs` jobs, each with one single-threaded worker for each of its `cores`."""

    system: Literal["slurm", "pbs", "lsf"]
    jobs: Count
    cores: Count
    memory: Memory
    walltime: str | None = None
    queue: str | None = None
    account: str | None = None
    directives: tuple[str, ...] = ()
    prologue: tuple[str, ...] = ()
    python: str | None = None
    host: str | None = None
    interface: str | None = None
    tls: bool = True
    folder: Location = "~/.cache/pbr/batch"
    driver_memory: Memory = "8GB"
    driver_walltime: str | None = None

    @model_validator(mode="after")
    def _one_network(self) -> Self:
        if (self.host is None) == (self.interface is None):
            raise ValueError(
                "Say where the scheduler listens for its workers: give either interface (such as ib0), or host."
            )
        if self.host in ("", "0.0.0.0", "::", "[::]"):
            raise ValueError("host must be one address of the driver's machine, not all of them.")
        return self


class ClusterSettings(_Section):
    workers: Count | None = None
    scheduler: str | None = None
    scheduler_file: Location | None = None
    profile: str | None = None
    profiles: dict[str, Profile] = Field(default_factory=dict)
    tls: Certificates | None = None
    dashboard: Annotated[int, Field(strict=True, ge=1, le=65535)] | None = None
    wait_minutes: Annotated[float, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _one_source_of_workers(self) -> Self:
        given = [key for key in ("workers", "scheduler", "scheduler_file", "profile") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each say where the workers come from. Give only one.")
        if self.profile is not None and self.profile not in self.profiles:
            known = f"The profiles are {', '.join(self.profiles)}." if self.profiles else "None is defined."
            raise ValueError(f"There is no [cluster.profiles.{self.profile}]. {known}")
        if self.dashboard and (self.scheduler or self.scheduler_file):
            raise ValueError("A running scheduler has its own dashboard. Remove dashboard.")
        if self.profile is not None and self.tls and not self.profiles[self.profile].tls:
            raise ValueError(f"[cluster.tls] names certificates, but the profile {self.profile} has tls = false.")
        return self
