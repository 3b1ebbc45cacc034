"""Netlists for the networks that engineers draw by hand: trees of dividers, and Butler matrices."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, product

import numpy as np

from bfnflow.components.chip_load import matched_load
from bfnflow.components.crossover import TRANSFER
from bfnflow.components.phase_shifter import matched_shifter
from bfnflow.errors import DrawingError
from bfnflow.layout.kit import Kit, matched_band_ghz
from bfnflow.layout.lanes.delays import lacking_delays_rad
from bfnflow.layout.lanes.planning import best_plan
from bfnflow.layout.netlist import PORT, Connection, Instance, Netlist, Terminal
from bfnflow.layout.pen import Pen
from bfnflow.layout.realise import MOST_COUPLERS, coupler_names, netlist_of
from bfnflow.layout.square import Square
from bfnflow.spec import Spec
from bfnflow.synthesis.cascade import Cascade

_LEAST_DELAY_RAD = math.radians(25)
"""A link that lacks less delay gets no phase shifter, as even the narrowest stubs add about 40°."""


def _load(spec: Spec, pen: Pen, number: int) -> Instance:
    load = matched_load(pen.medium, (pen.pitch_mm / 2, pen.width_mm), spec.layout.load, spec.fab)
    return Instance(f"load{number}", load)


def _sources(spec: Spec, pen: Pen, cascade: Cascade) -> tuple[dict[int, Terminal], list[Instance]]:
    """Where each line begins, at its beam's port or else at a load; and those loads."""
    idle = [line for line in range(1, cascade.elements + 1) if line not in cascade.input_lines]
    loads = {line: _load(spec, pen, number) for number, line in enumerate(idle, 1)}
    ends = {line: (PORT, beam) for beam, line in enumerate(cascade.input_lines)}
    return ends | {line: (load.name, 0) for line, load in loads.items()}, list(loads.values())


def tree_netlist(spec: Spec, kit: Kit, cascade: Cascade, phases_deg: Sequence[float]) -> Netlist:
    """A Wilkinson divider for each rotation, or a branch-line coupler and a load if its ratio is too great.

    `phases_deg` are the cascade's output phases, with any whole turns that the lines are to make.
    """
    pen = Pen.of(spec)
    instances, connections, load_numbers = list[Instance](), list[Connection](), count(1)
    ends: dict[int, Terminal] = {1: (PORT, 0)}
    for number, rotation in enumerate(cascade.couplers, 1):
        c, s, (upper, lower) = rotation.c, rotation.s, rotation.lines
        if kit.divides(spec, pen, (s / c) ** 2):
            divider = kit.divider(spec, pen, round((s / c) ** 2, 4))
            instance, fed = Instance(f"divider{number}", divider, np.array([[c], [s]], dtype=complex)), 0
        else:  # the stronger output lies straight across from the input
            fed, transfer = int(s > c), np.array([[c, -s], [s, c]], dtype=complex)
            coupler = kit.coupler(spec, pen, max(c, s))
            instance = Instance(f"coupler{number}", coupler, transfer[:, ::-1] if fed else transfer)
            instances.append(_load(spec, pen, next(load_numbers)))
            connections.append(Connection((instances[-1].name, 0), (instance.name, 1 - fed)))
        instances.append(instance)
        connections.append(Connection(ends[upper], (instance.name, fed)))
        first = instance.component.inputs
        ends |= {upper: (instance.name, first), lower: (instance.name, first + 1)}
    connections += [Connection(ends[line], (PORT, line), each) for line, each in enumerate(phases_deg, 1)]
    return Netlist(tuple(instances), tuple(connections), 1, 1 + cascade.elements, plan="tree")


def delay_choices_deg(cascade: Cascade) -> Iterator[tuple[float, ...]]:
    """The output phases within the narrowest span; then, if that differs, as true delays along the array."""
    phases = np.array(cascade.output_phases_deg)
    narrowest = min(((phases - first + 1e-6) % 360 + first - 1e-6 for first in phases), key=np.ptp)
    yield tuple(narrowest.tolist())
    smooth = np.unwrap(phases, period=360)
    if np.ptp(smooth - narrowest) > 1 and abs(np.diff(smooth)).max() < 170:
        yield tuple(smooth.tolist())


def crossed_netlist(spec: Spec, kit: Kit, cascade: Cascade, entering: Sequence[int]) -> Netlist:
    """Couplers in lanes, with any crossovers that it takes to bring their lines side by side.

    `entering` gives the lines from the top. The outputs stay in the order in which they come out, unless
    they must stand in line with the elements.
    """
    pen, order, inputs = Pen.of(spec), list(entering), len(cascade.input_lines)
    (ends, instances), connections, numbers = _sources(spec, pen, cascade), list[Connection](), count(1)

    def add(instance: Instance, lane: int) -> None:
        """On this lane and the next."""
        instances.append(instance)
        connections.extend(Connection(ends[order[lane + pin]], (instance.name, pin)) for pin in (0, 1))
        if instance.transfer is TRANSFER:
            order[lane], order[lane + 1] = order[lane + 1], order[lane]
        ends.update({order[lane + pin]: (instance.name, 2 + pin) for pin in (0, 1)})

    def lift(line: int, lane: int) -> None:
        while order.index(line) > lane:
            crossover = kit.crossover(spec, pen)
            add(Instance(f"crossover{next(numbers)}", crossover, TRANSFER), order.index(line) - 1)

    waiting = dict(zip(coupler_names(cascade), cascade.couplers, strict=True))
    while waiting:
        # Of the couplers whose turn it is on both of their lines, the uppermost.
        turns = {line: name for name, each in reversed(waiting.items()) for line in each.lines}
        ready = [name for name, each in waiting.items() if {turns[line] for line in each.lines} == {name}]
        name = min(ready, key=lambda name: sorted(map(order.index, waiting[name].lines)))
        rotation = waiting.pop(name)
        upper, lower = sorted(rotation.lines, key=order.index)
        lift(lower, order.index(upper) + 1)
        flip, coupler = 1 if upper < lower else -1, kit.coupler(spec, pen, round(rotation.c, 12))
        add(Instance(name, coupler, rotation.transfer()[::flip, ::flip]), order.index(upper))
    if spec.layout.output_pitch == "array":
        for lane in range(len(order)):
            lift(lane + 1, lane)
    if len(instances) > MOST_COUPLERS:
        raise DrawingError(f"it would have {len(instances)} couplers and crossovers")
    for line, phase_deg in enumerate(cascade.output_phases_deg, 1):
        connections.append(Connection(ends[line], (PORT, inputs + line - 1), phase_deg))
    ports = tuple(inputs + line - 1 for line in order)
    netlist = Netlist(tuple(instances), tuple(connections), inputs, inputs + len(order), ports)
    if not kit.shifters:
        return netlist
    plan = best_plan(spec, netlist)
    return _with_shifters(
        spec, pen, plan.netlist, lacking_delays_rad(plan), pen.width_mm + pen.medium.height_mm
    )


def mesh_netlist(spec: Spec, kit: Kit, cascade: Cascade) -> Netlist:
    """Couplers on neighbouring lines."""
    if not kit.ladder:
        return netlist_of(spec, cascade)
    if cascade.line_count > cascade.elements:
        raise DrawingError("network: a Blass matrix needs couplers of one section. Use a thinner laminate.")
    return crossed_netlist(spec, kit, cascade, range(1, cascade.elements + 1))


def square_netlist(spec: Spec, kit: Kit, cascade: Cascade) -> Netlist:
    """Four equal couplers in a loop, turned so that their lines need the least meander."""
    pen, names, inputs = Pen.of(spec), coupler_names(cascade), len(cascade.input_lines)
    coupler = kit.coupler(spec, pen, math.sqrt(0.5))

    def netlist(last: int, flips: tuple[int, ...]) -> Netlist:
        """With the coupler `last` as C, and the ports of C, D, A and B swapped where `flips` has −1."""
        a, b, c, d = chosen = 0, 1, last, 5 - last
        lines = [each.lines for each in cascade.couplers]

        def outer_first(own: int, across: int) -> list[int]:
            return sorted(lines[own], key=lambda line: line not in lines[across])

        into = {a: list(lines[a])[:: flips[2]], b: list(lines[b])[:: flips[3]]}
        into |= {c: outer_first(c, a), d: outer_first(d, b)}
        out = {a: outer_first(a, c), b: outer_first(b, d), c: into[c][:: flips[0]], d: into[d][:: flips[1]]}
        (ends, instances), connections = _sources(spec, pen, cascade), list[Connection]()
        for k in chosen:
            rows, columns = ([lines[k].index(line) for line in each] for each in (out[k], into[k]))
            instances.append(
                Instance(names[k], coupler, cascade.couplers[k].transfer()[np.ix_(rows, columns)])
            )
            connections += [Connection(ends[line], (names[k], pin)) for pin, line in enumerate(into[k])]
            ends |= {line: (names[k], pin) for pin, line in enumerate(out[k], 2)}
        for line, phase_deg in enumerate(cascade.output_phases_deg, 1):
            connections.append(Connection(ends[line], (PORT, inputs + line - 1), phase_deg))
        return Netlist(tuple(instances), tuple(connections), inputs, inputs + 4, plan="square")

    def meander_mm(each: Netlist) -> tuple[int, bool]:
        """Of two that are alike in that, the one with the shorter bent links is the narrower.

        Phase shifters need the other, as they lie in the straight links.
        """
        straight_mm, _, _, _, *outputs_mm = Square(spec, each, pen).first_lengths_mm().values()
        return round(sum(outputs_mm) * pen.beta * 4 / math.pi), (straight_mm < 0) != kit.shifters

    best = min(
        (netlist(last, flips) for last in (2, 3) for flips in product((1, -1), repeat=4)), key=meander_mm
    )
    if not kit.shifters:
        return best
    # The straight links lack as much delay as the bent ones have beyond them.
    straight_mm, *_ = Square(spec, best, pen).first_lengths_mm().values()
    last = [each.name for each in best.instances if each.component.splits][2:]
    return _with_shifters(
        spec, pen, best, {(name, 0): -straight_mm * pen.beta for name in last}, pen.pitch_mm
    )


def _with_shifters(
    spec: Spec, pen: Pen, netlist: Netlist, delays_rad: Mapping[Terminal, float], lead_mm: float
) -> Netlist:
    """With these delays added in front of these pins."""
    needed = {sink: round(each, 2) for sink, each in delays_rad.items() if each >= _LEAST_DELAY_RAD}
    if not needed:
        raise DrawingError("its links need no phase shifters")
    for number, (sink, delay_rad) in enumerate(needed.items(), 1):
        shifter = matched_shifter(pen.medium, delay_rad, matched_band_ghz(spec), round(lead_mm, 3), spec.fab)
        netlist = netlist.inserted(
            Instance(f"shifter{number}", shifter, np.ones((1, 1), dtype=complex)), sink
        )
    return netlist
