// `npm start`, as a person sees it: the page in Chromium, and the progress bar on a terminal.

import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, it, onTestFinished } from "vitest";
import { createUploadServer } from "../../examples/upload/server.js";
import { scratchDirectory } from "../node/support/uploads.js";
import { launch, openPage } from "../platforms/support/browsers.js";
import { withServer } from "../support/index.js";

it("the page shows progress, the detected types, and which field was refused", async () => {
  const directory = scratchDirectory();
  const browser = await launch("Chromium");
  onTestFinished(() => browser.close());

  await withServer(createUploadServer(), async (port) => {
    const { page, errors } = await openPage(browser, `http://127.0.0.1:${port}/`);
    async function submit(files) {
      for (const [field, [filename, content]] of Object.entries(files)) {
        writeFileSync(join(directory, filename), content);
        await (await page.$(`#rules [name=${field}]`)).uploadFile(join(directory, filename));
      }
      await page.click("#rules button");
      await page.waitForSelector("#rules output:not(:empty)");
      return page.$eval("#rules", (form) => ({
        text: form.querySelector("output").textContent,
        progress: form.querySelector("progress").position,
        refused: form.querySelector("[aria-invalid=true]")?.name,
      }));
    }

    expect(await submit({})).toMatchObject({ text: expect.stringMatching(/^400: .*needs a file/), refused: "photo" });
    const disguised = ["a.png", Buffer.alloc(8 << 20, "<html>")];
    expect(await submit({ photo: disguised })).toMatchObject({
      text: expect.stringMatching(/^415: /),
      refused: "photo",
    });
    const photo = ["<b>.bin", Buffer.concat([Buffer.from("ffd8ffe0", "hex")], 3e6)];
    expect(await submit({ photo, docs: ["t.csv", "a,b\n"] })).toEqual({
      text: "photo: <b>.bin, image/jpeg, 3000000 bytes\ndocs: t.csv, text/csv, 4 bytes",
      progress: 1,
    });
    expect(errors).toEqual([]);
  });
});

// util-linux's `script` lends the program a terminal.
it.runIf(process.platform === "linux")("draws a bar that names the file", async () => {
  const command = `"${process.execPath}" examples/upload/main.js`;
  const { stdout } = await promisify(execFile)("script", ["--quiet", "--return", "--command", command, "/dev/null"]);
  expect(stdout).toMatch(/Receiving \[#+ *\] \d+% .* of 129\.\d MiB "noise\.bin"/);
});
