import { createHash } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { createUploadServer } from "../../examples/upload/server.js";
import { seededBytes, withServer } from "../support/index.js";
import { cleanReport } from "./suite/index.js";
import { findBrowser, launch, openPage } from "./support/browsers.js";
import { buildSite, serveSite } from "./support/site.js";

let files;

beforeAll(async () => {
  files = await buildSite(["index.html", "page.js", "worker.js"].map((name) => `test/platforms/pages/${name}`));
});

for (const name of ["Chromium", "Firefox"]) {
  // Chromium is required. Firefox is tested where it is installed, and CI installs it.
  describe.runIf(name === "Chromium" || process.env.CI || findBrowser(name))(name, () => {
    let browser;

    beforeAll(async () => {
      browser = await launch(name);
    });

    afterAll(() => browser?.close());

    it.each([
      ["script-src 'self' 'wasm-unsafe-eval'", "wasm"],
      ["script-src 'self'", "js"],
    ])("under %s, passes the suite on %s, on a page and in a Web Worker", async (policy, backend) => {
      const site = await serveSite(files, { headers: { "content-security-policy": policy } });
      onTestFinished(site.close);
      const { page, errors } = await openPage(browser, site.url);
      // Started from a task of the page's own, because a CSP does not bind code that the driver evaluates.
      const run = (entry) => new Promise((resolve) => setTimeout(() => resolve(globalThis[entry]())));
      expect(await page.evaluate(run, "runOnPage")).toEqual(cleanReport(backend));
      expect(await page.evaluate(run, "runInWorker")).toEqual(cleanReport(backend));
      // Firefox's driver passes on the console's notice of a refusal as if it were an error.
      expect(errors.filter((error) => !/Content-Security-Policy.*blocked WebAssembly/.test(error))).toEqual([]);
      await page.close();
    });

    it("submits a real form whose file arrives intact at the example server", async () => {
      const folder = mkdtempSync(join(tmpdir(), "bodywire-"));
      onTestFinished(() => rmSync(folder, { recursive: true }));
      const filename = 'résumé "履歴書" 100% 🌊.bin';
      const content = seededBytes(3 << 20);
      writeFileSync(join(folder, filename), content);
      await withServer(createUploadServer(), async (port) => {
        const { page } = await openPage(browser, `http://127.0.0.1:${port}/`);
        await (await page.$("#any input[type=file]")).uploadFile(join(folder, filename));
        // Into a frame, since Firefox shows a top-level JSON answer in a viewer that cannot be read.
        const answer = await page.$eval("#any", (form) => {
          const frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { name: "answer" }));
          form.target = frame.name;
          form.submit();
          return new Promise((resolve) => {
            frame.onload = () => {
              if (frame.contentDocument.URL !== "about:blank") resolve(frame.contentDocument.body.textContent);
            };
          });
        });
        const sha256 = createHash("sha256").update(content).digest("hex");
        expect(JSON.parse(answer).parts).toContainEqual(
          expect.objectContaining({ filename, size: content.length, sha256 }),
        );
        await page.close();
      });
    });
  });
}
