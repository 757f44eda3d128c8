// Takes VS Code through a missing tcldbg, a breakpoint, a hover, inline values and a step back.

const assert = require("assert");
const fs = require("fs");
const { chromium } = require("playwright-core");

const [address, home, tcldbg] = process.argv.slice(2);

async function drive(page) {
  const shoot = (name) => page.screenshot({ path: `${home}/shots/${name}.png` });
  const line = (text) => page.locator(".view-line", { hasText: text }).first();

  async function stoppedAt(number) {
    await page.locator(".debug-call-stack .line-number", { hasText: new RegExp(`^${number}:`) }).first().waitFor();
  }

  async function hover(lineText, word) {
    const place = await line(lineText).evaluate((element, word) => {
      const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
      while (walker.nextNode() && !walker.currentNode.data.includes(word));
      const range = document.createRange();
      range.setStart(walker.currentNode, walker.currentNode.data.indexOf(word) + 1);
      range.setEnd(walker.currentNode, range.startOffset + 1);
      return range.getBoundingClientRect().toJSON();
    }, word);
    await page.mouse.move(700, 600);
    const value = page.locator(".debug-hover-widget .value:visible");
    await value.waitFor({ state: "hidden" });
    await page.mouse.move(place.x + 2, place.y + 5, { steps: 3 });
    return value.innerText();
  }

  await page.goto(`${address}/?folder=${home}/project`);
  await page.locator(".explorer-item", { hasText: "program.tcl" }).dblclick();
  await page.locator(".statusbar-item", { hasText: /^\s*Tcl\s*$/ }).waitFor();
  await line("return").click();
  await page.keyboard.press("F9");
  await page.locator(".codicon-debug-breakpoint").first().waitFor();
  await page.keyboard.press("F5");
  await page.getByText('Cannot find "nowhere"').first().waitFor();
  await shoot("1-no-tcldbg");

  const launch = { type: "tcldbg", request: "launch", name: "Record", program: "${file}", record: true };
  const settings = JSON.parse(fs.readFileSync(`${home}/data/User/settings.json`));
  Object.assign(settings, { launch: { version: "0.2.0", configurations: [launch] } });
  fs.writeFileSync(`${home}/data/User/settings.json`, JSON.stringify(settings));
  fs.writeFileSync(`${home}/data/Machine/settings.json`, JSON.stringify({ "tcldbg.path": tcldbg }));
  await page.reload();
  await line("return").click();
  await page.keyboard.press("Control+Shift+D");
  await page.locator(".start-debug-action-item", { hasText: "Record" }).locator(".codicon-debug-start").click();
  await stoppedAt(4);
  await page.locator(".debug-inline-value", { hasText: /size.=.42/ }).first().waitFor();
  await shoot("2-breakpoint");

  assert.equal(await hover("expr", "$m"), "7");
  await shoot("3-hover");
  assert.equal(await hover("puts", "$size"), "42");

  await page.locator(".debug-toolbar .codicon-debug-step-back").click();
  await stoppedAt(3);
  await shoot("4-step-back");
}

(async () => {
  const browser = await chromium.launch({ executablePath: "/usr/bin/chromium" });
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  page.setDefaultTimeout(60000);
  try {
    await drive(page);
    console.log(`passed; the screenshots are in ${home}/shots`);
  } catch (error) {
    await page.screenshot({ path: `${home}/shots/failure.png` });
    console.error(error);
    process.exitCode = 1;
  }
  await browser.close();
})();
