import json
import re
from pathlib import Path

from builders import ROOT, THESIS_HELIX


def case_with(name, *entries):
    blocks = [f'\n[[expect]]\nquantity = "stiffness"\n{entry}\n' for entry in entries]
    Path(name).write_text(THESIS_HELIX.read_text(encoding="utf-8") + "".join(blocks))


def test_the_shipped_suite_passes_and_its_page_is_fresh(run):
    assert run("verify", "--report", "page.md").status == 0
    fresh, kept = (
        # The last digits of our figures may differ from machine to machine.
        re.sub(r"(\.\d{7})\d+ \| (<1e-6)", r"\1 | \2", path.read_text(encoding="utf-8"))
        for path in (Path("page.md"), ROOT / "docs/verification.md")
    )
    assert fresh == kept, "run: rodfem verify --report docs/verification.md"


def test_each_verdict_and_a_broken_case_beside_good_ones(run):
    case_with(
        "good.toml",
        "value = 0.0557",
        'value = 0.07\ncorrected = 0.0557\nreason = "<b>a slip</b>"',
        "value = 0.04\njudged = false",
    )
    assert run("verify", ".").status == 0
    case_with("wrong.toml", "value = 0.06", 'value = 0.0557\ncorrected = 0.07\nreason = "no"')
    Path("broken.toml").write_text("[parts")
    Path("pyproject.toml").write_text("[project]")
    status, out, _ = run("verify", ".", "--json", "--report", "a.html")
    broken, good, wrong = json.loads(out)["cases"]
    assert status == 1
    assert "line 1" in broken["error"]
    assert [check["verdict"] for check in good["checks"]] == ["ok", "source wrong", "shown"]
    assert [check["verdict"] for check in wrong["checks"]] == ["FAILED", "FAILED"]
    assert "&lt;b&gt;a slip" in Path("a.html").read_text(encoding="utf-8")


def test_a_folder_with_nothing_to_verify_does_not_pass(run):
    assert run("verify", ".").status == 2
    assert run("verify", "missing").status == 2
