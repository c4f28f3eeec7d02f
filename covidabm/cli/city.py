"""`covidabm city`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from covidabm.basics.commands import command_line
from covidabm.basics.errors import InputError
from covidabm.cli.options import out_option, population_option, seed_option
from covidabm.cli.values import TEXT
from covidabm.files.output import atomic_file, check_free, users_path
from covidabm.files.tables import Problems

if TYPE_CHECKING:
    from covidabm.city.data import CityData

_MOST_PROBLEMS_SHOWN = 200
_MARK = "covidabm city"


@click.command("city")
@click.argument("source", type=TEXT, metavar="NAME|FOLDER")
@population_option()
@seed_option
@out_option("FILE", "Generate the city and save it here, with a picture beside it.")
@click.option("--overwrite", is_flag=True, help="Replace what it wrote before.")
@click.option("--template", is_flag=True, help="Write files to fill in into FOLDER.")
def command(
    source: str,
    population: int | None,
    seed: int | None,
    out: Path | None,
    overwrite: bool,
    template: bool,
) -> None:
    """Check a city's data or, with --out, generate a synthetic city from them.

    NAME is bengaluru or mumbai (built in, with schematic maps), or bengaluru-real or mumbai-real
    (downloaded once). FOLDER holds at least a ward map and each ward's population, as published.
    """
    if template and out:
        raise InputError("--template writes into FOLDER, so it takes no --out.")
    if not out and (population, seed) != (None, None):
        raise InputError("--population and --seed are for generating a city. Add --out FILE.")
    if overwrite and not (out or template):
        raise InputError("--overwrite is for --out or --template. Checking a city writes nothing.")
    if template:
        _write_template(users_path(source), overwrite)
    elif out:
        _generate(source, population, 1 if seed is None else seed, out, overwrite)
    else:
        click.echo(_describe(_load(source)))
        click.echo("No problems found.")


def _write_template(folder: Path, overwrite: bool) -> None:
    from covidabm.city.folder.template import write_template
    from covidabm.city.sources import CITY_NAMES

    with _problems_listed(str(folder)):
        names, notes = write_template(folder, overwrite)
    for note in notes:
        click.echo(f"Note: {note}")
    click.echo(f"Wrote {', '.join(names)} in {folder}.")
    # A bare name could be taken for a built-in city's.
    check = command_line("city", f"./{folder}" if str(folder).casefold() in CITY_NAMES else folder)
    click.echo(f"Fill them in as README.txt says, then check them with: {check}")


def _load(source: str) -> "CityData":
    from covidabm.city.sources import load_city_data

    with _problems_listed(source):
        return load_city_data(source)


@contextmanager
def _problems_listed(source: str) -> Iterator[None]:
    try:
        yield
    except Problems as error:
        if len(error.problems) == 1:
            raise
        for problem in error.problems[:_MOST_PROBLEMS_SHOWN]:
            click.echo(f"- {problem}", err=True)
        count = len(error.problems)
        shown = f"the first {_MOST_PROBLEMS_SHOWN} " if count > _MOST_PROBLEMS_SHOWN else ""
        answer = getattr(error, "answer", "")
        raise InputError(f"{source} has {count:,} problems, {shown}listed above.{answer}") from None


def _generate(source: str, population: int | None, seed: int, out: Path, overwrite: bool) -> None:
    from covidabm.city.synthetic import DEFAULT_POPULATION, City, check_population

    population = DEFAULT_POPULATION if population is None else population
    check_population(population)
    check_free(out, overwrite)
    if out.suffix.lower() == ".png":
        raise InputError(f"{out} is the name of the picture. Choose another, such as my.city.")
    picture = _picture_beside(out, overwrite)
    data = _load(source)
    click.echo(_describe(data))
    city = City.generate(data, population, seed)
    city.save(out, overwrite=overwrite)

    from covidabm.viz.figures.city import plot_city

    with atomic_file(picture, overwrite) as draft:
        plot_city(city, data).savefig(draft, dpi=100, metadata={"Source": _MARK})
    click.echo(
        f"Generated {city.population:,} people, {len(city.home_x):,} homes, "
        f"{len(city.school_x):,} schools and {len(city.workplace_x):,} workplaces."
    )
    click.echo(f"Saved {out}; {picture} compares it with the data.")
    click.echo(f"Run it with: {command_line('run', '--city', out)}")


def _picture_beside(city: Path, overwrite: bool) -> Path:
    """Nobody named the picture, so --overwrite reaches only one that this command drew."""
    for picture in (city.with_suffix(".png"), Path(f"{city}.png")):
        check_free(picture, overwrite)
        if not picture.exists() or _MARK.encode() in picture.read_bytes()[:1000]:
            return picture
    raise InputError(f"{picture} was not drawn by covidabm. Move it, or choose another --out.")


def _describe(data: "CityData") -> str:
    import numpy as np
    import shapely

    from covidabm.city.geometry import areas_km2

    wards, land = data.wards, shapely.union_all(data.shapes)
    area = areas_km2(np.array([land]))[0]
    people = wards["population"].sum()
    facts = {"Employed": f"{wards['population'] @ wards['employed_share'] / people:.0%}"}
    if slums := wards["slum"].sum():
        share = wards["population"][wards["slum"]].sum() / people
        facts["In slums"] = f"{share:.0%}, in {slums} of the wards"
        facts["Mean age"] = f"{data.age.mean:.1f}, and {data.slum_age.mean:.1f} in slums"
    else:
        facts["Mean age"] = f"{data.age.mean:.1f}"
    facts["Mean household"] = f"{data.household_size.mean:.1f} people"
    if slums and data.slum_household_size:
        facts["Mean household"] += f", and {data.slum_household_size.mean:.1f} in slums"
    if data.workplace_size:
        facts["Mean workplace"] = f"{data.workplace_size.mean:,.1f} workers"
    facts["Mean school"] = f"{data.school_size.mean:,.0f} students"
    return "\n".join(
        [
            f"{data.name}: {people:,} people in {len(wards):,} wards, over {area:,.0f} sq km",
            *(f"  {name:<16}{value}" for name, value in facts.items()),
            *(f"Note: {note}" for note in data.notes),
        ]
    )
