"""A checkpoint: a run's city, scenario and state, in memory or in a file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from covidabm.basics.configurable import C
from covidabm.basics.errors import InputError
from covidabm.basics.plugins import find_class
from covidabm.city import City
from covidabm.engine.attributes import attributes_of, restore_attributes
from covidabm.engine.checkpoints.codec import decode, encode
from covidabm.engine.checkpoints.migrations import migrate, migrate_mesa, migrate_scenario
from covidabm.engine.checkpoints.users_code import changes_since, found_again, record_code
from covidabm.engine.policies.tenure import Tenure
from covidabm.engine.simulation import Simulation
from covidabm.files.archive import read_archive, write_archive
from covidabm.files.output import StrPath
from covidabm.scenarios.policy_types import policy_class
from covidabm.scenarios.scenario import Scenario
from covidabm.spaces.space import Space

FORMAT_VERSION = 7
_MOST_NAMED = 5


@dataclass(frozen=True)
class Checkpoint:
    city: City
    header: dict[str, Any]
    arrays: dict[str, np.ndarray]
    version: int = FORMAT_VERSION

    @classmethod
    def of(cls, run: Simulation, save_mesa: Callable[[dict[str, np.ndarray]], Any]) -> Self:
        """It shares the run's arrays, so write it before the run goes on."""
        run.check_between_steps()
        arrays: dict[str, np.ndarray] = {}
        policies = [
            encode(_describe(tenure, run), arrays, tenure.policy.label)
            for tenure in run.policies.tenures
        ]
        header = {
            "scenario": encode(
                run.scenario.replace(policies=(), spaces=()).to_table(), arrays, "scenario"
            ),
            "spaces": [
                encode(
                    [space.type_name(), attributes_of(space._pristine(), run.columns)],
                    arrays,
                    space.label,
                )
                for space in run.scenario.spaces
            ],
            "simulation": encode(run.snapshot(), arrays, "model"),
            "mesa": save_mesa(arrays),
            "policies": policies,
        }
        return cls(run.city, header, arrays)

    def write(self, path: StrPath, overwrite: bool, settings: Scenario) -> None:
        city, arrays = self.city._to_parts()
        folder = str(Path(path).resolve().parent)
        header = {"city": city, "saved_in": folder, "code": record_code(settings)} | self.header
        write_archive(path, "checkpoint", FORMAT_VERSION, header, arrays | self.arrays, overwrite)

    @classmethod
    @contextmanager
    def reading(cls, path: StrPath) -> Iterator[Self]:
        """The checkpoint in a file, which is named in any error that restoring it raises."""
        header, arrays = read_archive(path, "checkpoint", FORMAT_VERSION)
        try:
            header = found_again(header, Path(path).resolve().parent, header.pop("saved_in", None))
            yield cls(City._from_parts(header["city"], arrays), header, arrays, header["format"])
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"{path} is not a whole checkpoint ({error!r}). Save it again."
            ) from None

    def scenario(self) -> Scenario:
        table = migrate_scenario(decode(self.header["scenario"], self.arrays), self.version)
        spaces = (decode(node, self.arrays) for node in self.header.get("spaces", []))
        return Scenario(**table).replace(
            spaces=[_remake(find_class(k, Space), v) for k, v in spaces]
        )

    def restore(self, run: Simulation) -> None:
        """Bring a new simulation of `scenario` to this moment."""
        contents = migrate(self._contents(run), self.version)
        run.restore(contents["simulation"])
        for saved in contents["policies"]:
            tenure = run.policies.add(_remake(policy_class(saved["type"]), saved["template"]))
            tenure.restore(saved["tenure"])
            restore_attributes(tenure.policy, saved["policy"])
        run.policies.list_active()
        if "code" in self.header and (changed := changes_since(self.header["code"], run.settings)):
            names = ", ".join(changed[:_MOST_NAMED]) + ", ..." * (len(changed) > _MOST_NAMED)
            run.caution(
                f"Your code has changed since the checkpoint of day {run.clock.day}: {names}. "
                "Later days use the new code, so the scenario alone does not repeat this run."
            )

    @property
    def mesa(self) -> dict[str, Any]:
        """The Mesa side, whose values are still to be decoded."""
        return migrate_mesa(self.header, self.version)

    def _contents(self, run: Simulation) -> dict[str, Any]:
        def read(node: Any) -> Any:
            return decode(node, self.arrays, run.people)

        header = self.header
        if self.version == 1:
            policies = [(kind, read(saved)) for kind, saved in header["policies"]]
            return {"state": read(header["state"]), "policies": policies}
        policies = list(map(read, header["policies"]))
        return {"simulation": read(header["simulation"]), "policies": policies}


def _remake(cls: type[C], saved: dict[str, Any]) -> C:
    made = object.__new__(cls)
    restore_attributes(made, saved)
    return made


def _describe(tenure: Tenure, run: Simulation) -> dict[str, Any]:
    return {
        "type": tenure.policy.type_name(),
        "template": attributes_of(tenure.template, run.columns),
        "policy": attributes_of(tenure.policy, run.columns),
        "tenure": tenure.snapshot(),
    }
