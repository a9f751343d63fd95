"""A loop from a controller's own PID block."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from projects.loop_setups import LoopSetup
from workbench.pid import Spans, find_dialect

if TYPE_CHECKING:
    from plant_io.logix import PidBlock


def with_block(setup: LoopSetup, block: "PidBlock", tags: Mapping[str, str]) -> LoopSetup:
    """The loop with the block's tags, make and settings. `tags` has the project's name for each member."""
    request, output = setup.request, tags[block.output]
    disturbances = tuple(tag for tag in request.inputs[1:] if tag != output)
    request = replace(
        request, output=tags[block.measurement], inputs=(output, *disturbances), setpoint=tags[block.setpoint]
    )
    gain, integral, derivative = (tags[member] for member in block.tuning_tags)
    controller = find_dialect(block.dialect).usual(setup.controller)
    return replace(
        setup,
        request=request,
        dialect=block.dialect,
        controller=replace(controller, algorithm=block.algorithm, scan_s=block.period_s or controller.scan_s),
        spans=Spans(block.span, 100.0),
        present=block.tuning if block.tuning[0] else None,
        tuning_tags=(gain, integral, derivative),
        set_through=tuple((tags[shown], tags[entry]) for shown, entry in block.set_through.items()),
    )
