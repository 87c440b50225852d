from pathlib import Path

import numpy as np
from support import bar, cli

import at1sim
from at1sim.plots.overlay import Overlay
from at1sim.results.measured.reader import read_measured
from at1sim.results.reader import Run


def test_a_band_is_laid_under_any_two_columns_and_its_faults_reach_the_report(tmp_path):
    run = at1sim.run(at1sim.build_case(bar(amr={}, loading={"times": [0.1, 0.2]})), tmp_path / "run")
    data = tmp_path / "<i>$a_&.csv"
    data.write_text("t;low;high\n0;0;0\n0,2;-0,04;-0,06\n0,4;-0,08;-0,12\n")
    done = cli("plot", run.path, "--x", "t", "--y", "reaction", "--compare", data)
    page = (run.path / "plots" / "report.html").read_text("utf-8")
    assert all("does not reach the last 50%" in text for text in (done.stderr, page))
    assert "<i>" not in page
    assert (run.path / "plots" / "compare.png").exists()

    (axes,) = Overlay("t", "reaction", read_measured(data)).figure({"run": run}).axes
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [(0, 0), (0.1, -0.025), (0.2, -0.05)])
    assert axes.collections[0].get_paths()[0].vertices[:, 1].min() == -0.12
    (axes,) = Overlay("reaction", "work").figure({"run": run}).axes
    np.testing.assert_allclose(axes.lines[0].get_xydata()[-1], (0.05, 0.005))


def test_rows_that_are_left_out_are_drawn_without_dwarfing_the_curve(tmp_path):
    t = np.linspace(0, 1, 21)
    rows = np.insert(np.transpose([t, t]), [11, 21], [(0.3, 0.1), (-50, 1)], axis=0)
    np.savetxt(tmp_path / "test.txt", rows)
    overlay = Overlay("t", "reaction", read_measured(tmp_path / "test.txt"))
    (axes,) = overlay.figure({"run": Run(Path("run"), {}, {"t": t, "reaction": t})}).axes
    left = axes.get_xlim()[0]
    assert -0.1 < left < 0
    np.testing.assert_allclose(axes.lines[-1].get_xydata(), [(0.3, 0.1), (left, 1)])
