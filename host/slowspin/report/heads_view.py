"""The live panel of `slowspin heads`."""

from rich.console import Group

from slowspin.core.result import Table
from slowspin.core.rig import Rig
from slowspin.core.units import G_MM, hz_from_rad_s, rpm_from_rad_s
from slowspin.heads.progress import Progress
from slowspin.report.terminal import plain, rich_table

_BAR = 20


def heads_screen(rig: Rig, progress: Progress) -> Group:
    speed = f"{hz_from_rad_s(progress.speed):.2f} Hz ({rpm_from_rad_s(progress.speed):.0f} rpm)"
    style = "red" if progress.faults else "green" if progress.activity == "balanced" else "yellow"
    probes = tuple(
        (probe.name, f"{rig.conventions.reading_polar(x / probe.unit.si)}", probe.unit.name)
        for probe, x in zip(rig.probes, progress.one_x, strict=False)
    )
    faults = {fault.head: fault.kind.replace("-", " ") for fault in progress.faults}
    heads = []
    for head, position in zip(progress.heads, progress.positions, strict=True):
        correction = head.correction(position) / G_MM
        used = abs(correction) * G_MM / head.capacity
        bar = f"{'#' * round(_BAR * min(used, 1)):.<{_BAR}} {used:4.0%}"
        polar = str(rig.conventions.weight_polar(correction)) if used > 1e-9 else "0"
        heads.append((head.name, polar, faults.get(head.name, bar)))
    return Group(
        plain(f"\n{speed}   moves: {progress.moves}   {progress.activity}", f"bold {style}"),
        rich_table(Table("", "", ("probe", "1X", "unit"), probes)),
        rich_table(Table("", "", ("head", "g·mm@degrees", "capacity used"), tuple(heads))),
    )
