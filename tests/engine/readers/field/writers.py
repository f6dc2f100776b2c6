"""Simulated field files. A job is a list of setups, each (station, hi, shots). Angles are in gon, on a flat Earth."""

import math
from typing import NamedTuple

import numpy as np

GON = 200 / math.pi
FOOT, US_FOOT = 0.3048, 1200 / 3937

# North, east and up.
TRUE = {"A": (0, 0, 100), "B": (120, 10, 104), "C": (90, 130, 91), "10": (-20, 100, 112)}
HEIGHTS = {"A": 1.5, "B": 1.625, "C": 1.375, "10": 1.75}


class Shot(NamedTuple):
    target: str
    hz: float
    v: float
    slope: float
    ht: float


def true_sight(station, target):
    north, east, up = np.subtract(TRUE[target], TRUE[station]) + np.array([0, 0, HEIGHTS[target] - HEIGHTS[station]])
    flat = math.hypot(north, east)
    return GON * math.atan2(east, north) % 400, GON * math.atan2(flat, up), math.hypot(flat, up)


def job(sets=2, collimation=0.0, index=0.0, noise=0.0, seed=0, turn=0.0):
    """`noise` is in mgon and mm alike, and `turn` moves the circle on after each set."""
    random, setups = np.random.default_rng(seed), []
    for station in TRUE:
        targets, shots = [name for name in TRUE if name != station], []
        zero = true_sight(station, targets[0])[0]
        for number in range(sets):
            for sign, order in ((1, targets), (-1, targets[::-1])):
                for target in order:
                    hz, v, slope = true_sight(station, target)
                    hz += number * turn - zero + sign * collimation / math.sin(v / GON) + 200 * (sign < 0)
                    errors = random.normal(0, 1e-3 * noise, 3)
                    v = (v if sign > 0 else 400 - v) + index
                    shots.append(
                        Shot(target, (hz + errors[0]) % 400, v + errors[1], slope + errors[2], HEIGHTS[target])
                    )
        setups.append((station, HEIGHTS[station], shots))
    return setups


def packed(gon, decimals):
    """DDDMMSS and the decimals of a second, as one integer."""
    seconds, part = divmod(round(gon * 3240 * 10**decimals), 10**decimals)
    return (seconds // 3600 * 10000 + seconds // 60 % 60 * 100 + seconds % 60) * 10**decimals + part


def block(*words, width=8):
    """Each word is (head, a number or a text)."""
    written = [
        f"{head:.<6}" + (f"+{data:0>{width}}" if isinstance(data, str) else f"{round(data):+0{width + 1}d}")
        for head, data in words
    ]
    return "*" * (width == 16) + " ".join(written) + " \n"


def gsi(setups, width=16, angle="2", length="6", mark="line"):
    metre = {"0": 1e3, "6": 1e4, "8": 1e5, "1": 1e3 / FOOT, "7": 1e4 / FOOT}[length]
    units = {"2": lambda g: g * 1e5, "3": lambda g: g * 0.9e5, "4": lambda g: packed(g, 1), "5": lambda g: g * 16e4}
    text = ""
    for station, hi, shots in setups:
        if mark in ("line", "height"):
            place = [(f"{word}..10", 1000) for word in (84, 85, 86)] * (mark == "line")
            text += block(("110001", station), *place, (f"88..1{length}", hi * metre), width=width)
        elif mark:
            text += block(
                ("410001", mark), ("42", station), ("43", hi * 1e3 / (FOOT if length in "17" else 1)), width=width
            )
        for s in shots:
            text += block(
                ("113310", s.target),
                (f"21.32{angle}", units[angle](s.hz)),
                (f"22.32{angle}", units[angle](s.v)),
                (f"31..0{length}", s.slope * metre),
                ("51..1.", "0012+034"),
                (f"87..1{length}", s.ht * metre),
                ("71", "-----"),
                width=width,
            )
    return text


def rw5(setups, unit=1, gon=False, mode="MO"):
    metre = 1 / (FOOT, 1, US_FOOT)[unit]

    def angle(value):
        return f"{value:.6f}" if gon else f"{packed(value, 2) / 1e6:.6f}"

    lines = ["JB,NMTEST,DT01-02-2026,TM08:00:00", f"{mode},AD0,UN{unit},SF0.99960000,EC1,EO0.0,AU{int(gon)}"]
    for station, hi, shots in setups:
        lines += [f"OC,OP{station},N 500.000,E 700.000,EL10.000,--NAIL, BENT", f"LS,HI{hi * metre:.5f}"]
        lines += [f"BK,OP{station},BP{shots[0].target},BS,BC0.0000"]
        for s in shots:
            kind = "FB"[s.target == shots[0].target] + "DR"[int(s.v > 200)]
            lines += [f"LS,HR{s.ht * metre:.5f}"]
            lines += [f"{kind},OP{station},FP{s.target},AR{angle(s.hz)},ZE{angle(s.v)},SD{s.slope * metre:.5f},--X,SD9"]
        lines += [f"--SS,OP{station},FP{shots[0].target},AR1.0000,ZE90.0000,SD5.000,--"]
    return "\n".join(lines) + "\n"


def element(tag, key=None, **children):
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in children.items())
    return inner if tag is None else f'<{tag} ID="{key}">{inner}</{tag}>\n'


def jobxml(setups, prism=-0.0344, ppm=25.0, raw=True, sigmas=None, extra=""):
    text = element("UnitsRecord", 1, DistanceUnits="USSurveyFeet", AngleUnits="Gons")
    text += element("AtmosphereRecord", "a", PPM=ppm, ApplyPPMToRawDistances=str(raw).lower())
    for n, (station, hi, shots) in enumerate(setups):
        text += element("StationRecord", f"s{n}", StationName=station, TheodoliteHeight=hi, AtmosphereID="a")
        for k, s in enumerate(shots):
            text += element("TargetRecord", f"t{n}.{k}", PrismConstant=prism, TargetHeight=s.ht)
            distance = (s.slope - prism) / (1 + 1e-6 * ppm * raw)
            circle = element(None, HorizontalCircle=0.9 * s.hz, VerticalCircle=0.9 * s.v, EDMDistance=distance)
            links = {"StationID": f"s{n}", "BackBearingID": f"b{n}", "TargetID": f"t{n}.{k}"}
            circle += element(None, **(sigmas or {}))
            text += element("PointRecord", f"p{n}.{k}", Name=s.target, Deleted="false", Circle=circle, **links)
    return f'<?xml version="1.0"?>\n<JOBFile version="5.72">\n<FieldBook>\n{text}{extra}</FieldBook>\n</JOBFile>\n'
