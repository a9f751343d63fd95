"""From a diagnosis to the Dynamics panel, with the loop's tags and its best steps filled in."""

from dataclasses import replace

from projects.loops import LOOPS, LoopSetup, with_loop, with_output
from ui.project_widgets.tags import stretch_text
from ui.shell.context import Context
from workbench.loop_health import LoopTags, Moves


def open_in_dynamics(context: Context, tags: LoopTags, moves: Moves | None) -> None:
    """A loop that Dynamics has already keeps its controller settings and its disturbances."""
    setups, tr = context.project.get(LOOPS), context.tr
    setup = next((setup for setup in setups if setup.request.output == tags.pv), None)
    if setup is None:
        name = tags.name
        while name in (other.name for other in setups):
            name += "′"
        setup = with_output(LoopSetup(name), tags.pv, [info.name for info in context.history.tags()])
    others = [tag for tag in setup.request.inputs[1:] if tag != tags.op]
    request = replace(setup.request, inputs=(tags.op, *others), setpoint=tags.sp)
    if moves:
        request = replace(
            request, start=moves.start, end=moves.end, closed_loop=not moves.in_manual, before=None
        )
    if not context.edit(LOOPS, with_loop(setups, replace(setup, request=request)), tr("fit settings")):
        return
    context.show_panel("dynamics", loop=setup.name, fit=moves is not None)
    if moves and (info := context.history.tag(tags.pv)):
        when = stretch_text(moves.start, moves.end, context.time_zone, info.time_base)
        context.notify(tr("Fitting {} on {}, {}").format(tags.name, moves.describe(), when), "plain")
    else:
        text = tr("{} has no clear set-point or manual steps in its history. Run a step test to get a model.")
        context.notify(text.format(tags.name))
