"""Whole examinations read with no help, in random house styles and seven languages.

Each is saved in turn as a vector PDF, a scan, an office file with its panels as pictures, and a fax.
"""

import argparse
import logging
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import nervetrace
from nervetrace.analysis import site_named
from nervetrace.digitize._printout.report import random_report

FORMS = ("vector", "scan", "office", "fax")


def value_faults(found, test, slack=1):
    """A latency may be off by 0.15 ms and 0.06 divisions, and an amplitude by 4% and 0.05 divisions."""
    if test.kind == "f-wave":
        wanted = [(found, "f_latency_ms", test.f_latency_ms, 0.4 + 0.04 * test.ms_per_div)]
    elif len(found["traces"]) != len(test.cmaps):
        return [f"{len(found['traces'])} traces, not {len(test.cmaps)}"]
    else:
        wanted = [(found, "mv_per_div", test.gains[0], 1e-9), (found, "ms_per_div", test.ms_per_div, 1e-9)]
    for trace, cmap, mv, gain in zip(
        found["traces"], test.cmaps, test.amplitudes_mv, test.gains, strict=False
    ):
        wanted.append((trace, "amplitude_mv", mv, 0.04 * mv + 0.05 * gain))
        wanted += [(trace, "latency_ms", cmap.markers.onset_ms, 0.15 + 0.06 * test.ms_per_div)] * (mv > 0)
    return [
        f"{key} {read[key]}, not {value:.3g}"
        for read, key, value, room in wanted
        if read[key] is None or abs(read[key] - value) > slack * room
    ]


def judge(record, report):
    """What was right of each test, and of the report."""
    read = {(it["test"], it["nerve"], it["side"]): it for it in record["nerves"] if it["test"] != "other"}
    tests = [test for test in report.tests if test.kind != "other"]
    verdicts, faults, gross = [], [], len(read) != len(tests)
    for test in tests:
        found = read.get(name := (test.kind, test.nerve, test.side))
        own = value_faults(found, test) if found else ["not found"]
        sites = found and [site_named(trace["site"] or "") for trace in found["traces"]][: len(test.sites)]
        verdicts += [(f"{test.kind} panels right", not own), ("sites named", sites == list(test.sites))]
        faults += [f"{' '.join(name)}: {fault}" for fault in own]
        gross |= not found or bool(value_faults(found, test, slack=2))
    is_ok = record["status"] == "ok"
    verdicts += [
        ("reports hands-free", is_ok and not (faults or gross)),
        ("reports silently wrong", is_ok and gross),
    ]
    return verdicts, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=range(28))
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # not every font has a bold
    passed, tried, seconds, panels = Counter(), Counter(), Counter(), Counter()
    for seed in parser.parse_args().seeds:
        report, form = random_report(seed), FORMS[seed % len(FORMS)]
        with TemporaryDirectory() as folder:
            path = Path(folder, "report.tif" if form == "fax" else "report.pdf")
            path.write_bytes(report.content(form, rng=seed))
            start = time.process_time()
            study = nervetrace.read(path)
            record = {"status": study.status, "nerves": study.nerves, "doubts": study.doubts}
        seconds[form] += time.process_time() - start
        panels[form] += len(report.tests)
        verdicts, faults = judge(record, report)
        tried.update(key for key, _ in verdicts)
        passed.update(key for key, is_so in verdicts if is_so)
        if faults or record["status"] != "ok":
            codes = sorted({doubt["code"] for doubt in record["doubts"]})
            print(f"  {seed} ({report.house.language}, {form}): {record['status']} {codes} {faults[:3]}")
    for key in sorted(tried):
        print(f"{key}: {passed[key]} of {tried[key]}")
    for form, count in panels.items():
        print(f"CPU time a panel, {form}: {seconds[form] / count:.2f} s")


if __name__ == "__main__":
    main()
