"""The web page on germany-2021: from a slider to the redrawn chart in Chromium, and 20 clients at once."""

import shutil
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx
from playwright.sync_api import sync_playwright

from benchmarks._timing import seconds

MOVES, CLIENTS, REQUESTS = 40, 20, 10
SLIDER = '[data-key="slider:{}"]'
# From the slider's event until the frame after the chart's drawing has been painted.
MOVE = """(slider, notch) => new Promise((resolve) => {
  const chart = document.querySelector(".chart[data-drawn]");
  const drawn = new MutationObserver(() => {
    drawn.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
  });
  drawn.observe(chart, { attributeFilter: ["data-drawn"] });
  const start = performance.now();
  slider.stepUp(notch);
  slider.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def spread(milliseconds: list[float]) -> str:
    ninth = statistics.quantiles(milliseconds, n=10)[-1]
    return f"median {statistics.median(milliseconds):.0f} ms, 90% within {ninth:.0f} ms"


def sliders(address: str) -> None:
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=path).new_page(
            viewport={"width": 1280, "height": 900}
        )
        page.goto(address)
        page.wait_for_selector(".chart[data-drawn]", timeout=600_000)
        for name in ("terms.r0", "terms.days_I", "parameters.gamma"):  # the last two change all six scenarios
            slider = page.locator(SLIDER.format(name)).first
            times = [slider.evaluate(MOVE, 1 if move < MOVES / 2 else -1) for move in range(MOVES)]
            print(f"slider of {name} to redrawn chart: {spread(times)}")


def requests(api: httpx.Client, text: str, client: int) -> list[float]:
    def ask(fatality: float) -> None:
        edits = [{"path": ["parameters", "fatality"], "value": fatality}]
        answer = api.post("/api/scenario", json={"text": text, "edits": edits}).raise_for_status().json()
        row = answer["result"]["tables"]["summary"]["rows"][0]
        if abs(row["deaths"] / (row["deaths"] + row["total_recovery"]) - fatality) > 1e-9:
            raise AssertionError("This answer belongs to another request.")

    return [1000 * seconds(partial(ask, 0.01 + client / 1e3 + step / 1e5)) for step in range(REQUESTS)]


def main() -> None:
    command = [sys.executable, "-m", "epiwerk", "serve", "germany-2021", "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            sliders(address)
            with httpx.Client(base_url=address, timeout=120, trust_env=False) as api:
                ask = partial(requests, api, api.get("/api/start").json()["opened"]["text"])
                print(f"the request alone: {spread([time for turn in range(3) for time in ask(turn)])}")
                with ThreadPoolExecutor(CLIENTS) as pool:
                    times = [time for each in pool.map(ask, range(CLIENTS)) for time in each]
            print(f"{CLIENTS} clients at once, {len(times)} requests, no error: {spread(times)}")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
