"""`fringeid library import` and `fringeid library enroll`: the two ways a library grows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from edge_app.cli.common import (
    EXPECTED_ERRORS,
    PATH,
    SOURCE,
    emit,
    json_option,
    pass_home,
    report,
    unit_option,
    warn,
)
from edge_app.cli.wiring import simulate_option
from edge_app.errors import FringeidError
from edge_app.home import Home
from refdb.errors import RefdbError
from refdb.library import Library
from refdb.library.exchange import is_library_file, merge_library_file
from refdb.library.importing import Choices, Report, import_files
from refdb.library.manifest import list_files
from refdb.library.writes import Effect
from refdb.names import clean_name
from refdb.reference import Substance
from refdb.sources import SOURCES

EFFECTS = {
    Effect.ADDED: "added",
    Effect.SUPERSEDED: "added, and used instead of the earlier reference",
    Effect.REPLACED: "replaced",
    Effect.UNCHANGED: "unchanged",
    Effect.OUTRANKED: "stored, but the enrolled reference stays in use",
}

blank_option = click.option(
    "--blank", is_flag=True, help="A cuvette or solvent: allowed for in every fit, never named."
)


@click.command("import")
@click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="FILE...")
@click.option("--source", "sources", type=SOURCE, multiple=True, help="What lit the sample.")
@click.option("--name", help="The substance's name; by default, the file's.")
@click.option("--manifest", type=PATH, help="A table of a folder's files, names and sources.")
@unit_option
@blank_option
@click.option("--skip-bad", is_flag=True, help="Leave out a folder's bad files, and take the rest.")
@click.option("--no-levels", is_flag=True, help="The library file is from another instrument.")
@click.option("--dry-run", is_flag=True, help="Say what would happen, and change nothing.")
@click.option("-v", "--verbose", is_flag=True, help="Name every file that is left out.")
@json_option
@pass_home
def import_(
    home: Home,
    inputs: tuple[Path, ...],
    sources: tuple[str, ...],
    name: str | None,
    manifest: Path | None,
    unit: str | None,
    blank: bool,
    skip_bad: bool,
    no_levels: bool,
    dry_run: bool,
    verbose: bool,
    as_json: bool,
) -> None:
    """Add references from spectrum files, folders, manifests or an exported library.

    Each input is taken wholly or not at all. Raman files need no --source.
    """
    if manifest and not (len(inputs) == 1 and inputs[0].is_dir()):
        raise click.UsageError("--manifest goes with one folder")
    choices = Choices(sources, "" if name is None else clean_name(name), unit, blank, skip_bad)
    reports, failed = [], False
    with home.open_library() as library:
        with library.change(dry_run=dry_run):
            for path in inputs:
                try:
                    reports.append(_import_one(library, path, manifest, choices, not no_levels))
                except EXPECTED_ERRORS as error:
                    report(error)
                    failed = True
        version = library.version
    for done in reports:  # only now is it true
        for stored_name, effects in done.stored:
            _print_stored(stored_name, effects, version, as_json, {"dry_run": dry_run})
        _print_notes(done, verbose)
    if dry_run and reports:
        click.echo("dry run: nothing was changed", err=True)
    if failed:
        raise click.exceptions.Exit(1)


@click.command()
@click.argument("capture", type=PATH, required=False)
@click.option("--name", required=True, help="The substance's name.")
@click.option("--source", "sources", type=SOURCE, multiple=True, help="Only this band.")
@blank_option
@simulate_option
@json_option
@pass_home
def enroll(
    home: Home,
    capture: Path | None,
    name: str,
    sources: tuple[str, ...],
    blank: bool,
    simulate: str | None,
    as_json: bool,
) -> None:
    """Add a substance as this instrument sees it, from a capture or else from a scan now."""
    from edge_app.cli.captures import measure_capture, open_spectrometer
    from edge_app.enrolment import enrol

    if capture and simulate:
        raise click.UsageError("give a capture or --simulate, not both")
    name = clean_name(name)
    with home.open_library() as library:  # first, so that no laser is lit for nothing
        if capture:
            bands = measure_capture(capture, open_spectrometer(home), sources).bands
            credit = f"the capture {capture.absolute().name}"
        else:
            from edge_app.cli.live import measure_live

            bands = measure_live(home, simulate, sources)
            credit = "a simulated scan" if simulate else "a scan"
        enrolment = enrol(bands, credit, blank=blank)
        effects = library.add(Substance(name, enrolment.references, blank=blank))
        stored = library.get(name)
        dark = [source for source in effects if stored.references[source].is_dark]
        extra = {"snr": enrolment.snr, "dark": dark, "blank": stored.blank}
        _print_stored(stored.name, effects, library.version, as_json, extra, dark)
    if enrolment.is_faint and not blank:
        warn("the signal is faint, so matches will be loose: enrol it again with more frames")
    if stored.blank and not blank:
        warn("it is a blank, so it is never named: `library blank --off` changes that")


def _import_one(
    library: Library, path: Path, manifest: Path | None, choices: Choices, levels: bool
) -> Report:
    if not path.is_dir() and is_library_file(path):
        return Report(merge_library_file(library, path, levels=levels))
    listing = list_files(path, manifest)
    if path.is_dir() and choices.name and len(listing.files) > 1:
        raise FringeidError(
            f"{path} holds many files, and --name is for one: give a manifest "
            "(for a capture, use `library enroll`)"
        )
    is_one_file = [listed.path for listed in listing.files] == [path]
    try:
        done = import_files(library, listing, choices)
    except RefdbError as error:
        if is_one_file:
            raise
        raise RefdbError(f"{error} (nothing of {path} was imported; see --skip-bad)") from None
    if not done.stored:
        why = f" ({'; '.join(dict.fromkeys(why for _, why in done.left_out))})" * bool(
            done.left_out
        )
        raise FringeidError(
            f"{path} holds nothing to import{why}: name spectrum files "
            "(for a capture, use `library enroll`)"
        )
    return done


def _print_stored(
    name: str,
    effects: Mapping[str, Effect],
    version: int,
    as_json: bool,
    extra: Mapping[str, object],
    dark: Sequence[str] = (),
) -> None:
    effects = {source: effects[source] for source in SOURCES if source in effects}
    said = (f"{source}{' (dark)' * (source in dark)} {EFFECTS[e]}" for source, e in effects.items())
    fields = {"name": name, "sources": list(effects), "effects": effects}
    emit(
        {**fields, **extra, "library_version": version},
        f"{name}: {'; '.join(said)}",
        as_json=as_json,
    )


def _print_notes(done: Report, verbose: bool) -> None:
    for warning in done.warnings:
        warn(warning)
    counts = Counter(reason for _, reason in done.left_out)
    for path, reason in done.left_out:
        if verbose or counts[reason] == 1:
            warn(f"left out {path}: {reason}")
    for reason, count in counts.items():
        if not verbose and count > 1:
            warn(f"left out {count} files: {reason} (-v names them)")
