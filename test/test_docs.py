import re
import subprocess
import sys

from benchmarks.common import ROOT, SCENARIOS
from docs.generate import regenerated


def block(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_reference_tables_are_those_of_the_code():
    pages = regenerated()
    assert len(pages) > 5 and [path.name for path, text in pages.items() if path.read_text() != text] == [], (
        "run `make docs`"
    )


def test_every_link_leads_somewhere():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links and [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_python_examples_are_the_shipped_model_and_a_program_that_runs(tmp_path):
    program, model = block("python-api.md", "python")
    assert model.strip() in (SCENARIOS / "boat.py").read_text()
    result = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert result.stdout.startswith("15.0 1")


def test_the_navigator_example_arrives_twice(tmp_path):
    (program,) = block("navigator.md", "python")
    result = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["arrived", "arrived"]


def test_every_public_name_exists_and_is_documented():
    import mm_lmpc_ros

    page = (ROOT / "docs" / "python-api.md").read_text()
    assert [name for name in mm_lmpc_ros.__all__ if not (getattr(mm_lmpc_ros, name) and f"`{name}" in page)] == []


def test_the_example_plant_is_learned(tmp_path):
    import mm_lmpc_ros

    exec(block("plants.md", "python")[0], names := {})
    first, *_, last = mm_lmpc_ros.learn("rover_disc", tmp_path, plant=names["Cart"](0.6), iterations=3, routes=1)[1:]
    assert last.success and last.cost < 0.6 * first.cost


def test_every_link_to_a_heading_finds_it():
    pages, missing = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")], []
    for page in pages:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text()):
            headings = re.findall("^#+ (.*)", (page.parent / file if file else page).read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            missing += [(page.name, file, anchor)] * (anchor not in slugs)
    assert missing == []


def test_the_messages_that_the_symptoms_quote_are_the_codes():
    source = "".join(path.read_text() for path in (ROOT / "mm_lmpc_ros").rglob("*.py"))
    symptoms = re.findall(r"^\| (.*?) \|", (ROOT / "docs" / "symptoms.md").read_text(), re.MULTILINE)
    quoted = re.findall("`(.*?)`", " ".join(symptoms))
    assert len(quoted) > 20 and [words for words in quoted if words not in source] == []
