"""A sweep's report in a real browser."""

import itertools
import subprocess

from browser import Tab, browser
from dvmesh_lab.netns import wait_until
from dvmesh_lab.routers import program

HOSTILE = "</script><img src=x>"
SCENARIO = f"""protocols = ["aodv-tuned", "dsr-tuned", "{HOSTILE}"]
contestants."{HOSTILE}".like = "dsdv-rfc"
seeds = 3
duration = 70
warm_up = 40
measures = ["delivery", "routing_packets"]
topology = {{ kind = "random", nodes = 12, width = 700, height = 300 }}
mobility = {{ kind = "waypoint", speed = 30 }}
flows = [{{ count = 4 }}]
sweep = {{ "mobility.pause" = [0, 1, 2, 5, 10, 300, 900], "flows.0.rate" = [4, 10] }}
"""
# For each figure, the boxes of its texts, of its error bars and of its seeds' dots.
MEASURE_FIGURES = """
const boxes = (svg, selector) => [...svg.querySelectorAll(selector)].map(each => {
    const { left, right, top, bottom } = each.getBoundingClientRect();
    return { left, right, top, bottom, text: each.textContent };
});
return [...document.querySelectorAll("figure svg")].map(svg => ({
    name: svg.parentNode.dataset.name, texts: boxes(svg, "text"), dots: boxes(svg, "#seeds use"),
    bars: boxes(svg, "[id^=axes] > [id^=LineCollection] path"),
    frame: boxes(svg.parentNode, "svg")[0],
    ink: getComputedStyle(svg.querySelector("text")).fill,
    paper: getComputedStyle(svg.querySelector("path")).fill }));
"""


def overlap(a, b, slack):
    return all(min(a[high], b[high]) - max(a[low], b[low]) > slack
               for low, high in (("left", "right"), ("top", "bottom")))


def check_figures(tab, ink):
    figures = tab.driver.execute_script(MEASURE_FIGURES)
    paper = tab.driver.execute_script("return getComputedStyle(document.body).backgroundColor")
    assert {"delivery", "losses", "delay_cdf", "delivery_over_time"} <= {
        figure["name"] for figure in figures}
    for figure in figures:
        assert (figure["ink"], figure["paper"]) == (ink, paper)
        if figure["name"] == "topology":
            continue
        for text in figure["texts"]:
            assert figure["frame"]["left"] - 1 <= text["left"], text
            assert text["right"] <= figure["frame"]["right"] + 1, text
            assert text["bottom"] - text["top"] >= 8, text
        assert not [(a["text"], b["text"]) for a, b in itertools.combinations(figure["texts"], 2)
                    if overlap(a, b, 3)]
    sweep = figures[0]
    assert len(sweep["dots"]) == 3 * 3 * 7 and len(sweep["bars"]) == 3 * 7
    assert not any(overlap(a, b, -1.5) for a, b in itertools.combinations(sweep["bars"], 2))
    assert {"Delivery (%)", "Pause (s), not to scale", "Rate of a flow (packets/s): 4"} <= {
        text["text"] for text in sweep["texts"]}


def check_replay(tab):
    def picture():
        return tab.driver.execute_script("return stage.toDataURL()")

    def click(selector):
        tab.driver.find_element("css selector", selector).click()

    assert tab.text("#clock").startswith("40.0 s")
    click("#trial option:nth-child(3)")
    assert tab.text("#trial option:checked").startswith(f"{HOSTILE}, seed 1, Pause (s): 0")
    before = picture()
    click("#next")
    assert ": lost at n" in tab.text("#lost li") and picture() != before
    click("#speed option:last-child")
    click("#play")
    wait_until(lambda: tab.text("#clock").startswith("70.0 s"), "the replay to end", 120)
    tab.await_text("#play", "Play")


def test_it_reads_on_a_desk_and_a_dark_phone_and_plays_a_trial(lab, monkeypatch, tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    subprocess.run([program("dvmesh-lab"), "compare", "s.toml", "--out", "."], cwd=tmp_path,
                   check=True, capture_output=True)
    with browser(lab.host("reader"), monkeypatch, f"file://{tmp_path}/report.html") as driver:
        tab = Tab(driver)
        assert tab.text("h1 + p").startswith("Delivery, as a mean over the sweep: ")
        check_figures(tab, light := tab.look("report", 1200, "light"))
        check_figures(tab, dark := tab.look("report-phone", 360, "dark"))
        assert light != dark and not driver.find_elements("css selector", "img")
        check_replay(tab)
        tab.look("report-replay", 1200, "dark")
