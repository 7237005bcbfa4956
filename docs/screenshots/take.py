"""Takes the README's three pictures from a new demo. Run it with `make screenshots`."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pypdfium2
from playwright.sync_api import sync_playwright

HERE = Path(__file__).resolve().parent
BROWSERS = ("chromium", "chromium-browser", "google-chrome")


def take(url: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=next(filter(None, map(shutil.which, BROWSERS))),
            args=["--disable-background-networking"],
        )
        page = browser.new_page(
            locale="ja-JP", viewport={"width": 390, "height": 1040}, device_scale_factor=1.5
        )
        page.goto(f"{url}/my/")
        page.fill("[name=login]", "demo1@example.com")
        page.fill("[name=password]", "tanebi-demo")
        page.keyboard.press("Enter")
        page.wait_for_url(f"{url}/my/")
        page.screenshot(path=HERE / "home.png")
        page.get_by_role("link", name="なぜこの金額？").click()
        pdf = page.request.get(f"{page.url}pdf/").body()
        page.locator("main > h2").first.evaluate("heading => heading.scrollIntoView()")
        page.screenshot(path=HERE / "bill.png")
    pypdfium2.PdfDocument(pdf)[0].render(scale=1.6).to_pil().save(HERE / "pdf.png", optimize=True)


def main() -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, str(HERE.parent.parent / "manage.py"), "demo", "--port", str(port)]
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"DATA_DIR": folder, "DATABASE_URL": "", "CELERY_BROKER_URL": ""}
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as demo:
            try:
                if not any("Ctrl-C" in line for line in demo.stdout or ()):
                    sys.exit("The demo did not start.")
                take(f"http://127.0.0.1:{port}")
            finally:
                demo.terminate()


if __name__ == "__main__":
    main()
