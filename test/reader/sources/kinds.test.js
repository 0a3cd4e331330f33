// Every kind of source against every way in which reading it can go. Vitest fails the run on an uncaught error.

import { ByteReader, buildMultipart, lines } from "bodywire";
import { describe, expect, it, vi } from "vitest";
import { settle, toText } from "../../support/index.js";
import { KINDS } from "./kinds.js";

const reason = new Error("the fault");
const eventually = (check) => vi.waitFor(check, { timeout: 10_000, interval: 2 });

describe.each(KINDS)("$name", ({ open, released, isNode, canBeCut }) => {
  /** The sender, and a reader that has read "high". */
  async function begin() {
    const sender = await open();
    const reader = new ByteReader(sender.source);
    const start = reader.readFully(4);
    sender.write("high");
    expect(toText(await start)).toBe("high");
    return { ...sender, reader };
  }

  it("is read to its end", async () => {
    const { reader, write, end } = await begin();
    write(" tide");
    end();
    expect(await reader.text()).toBe(" tide");
  });

  it("is read when everything came before the first read", async () => {
    const { source, write, end } = await open();
    for (const word of ["high", " ", "tide"]) write(word);
    end();
    await settle();
    expect(await new ByteReader(source).text()).toBe("high tide");
  });

  it(`is left ${released} by an early exit`, async () => {
    const { source, write, state } = await open();
    write("high\nti");
    for await (const _ of lines(source)) break;
    await eventually(() => expect(state()).toBe(released));
  });

  it("fails the read that is waiting when it fails", async () => {
    const { reader, fail } = await begin();
    const rest = reader.text();
    fail(reason);
    await expect(rest).rejects.toSatisfy((error) => error === reason || error.code === "truncated");
  });

  it("is refused as a part once it has been used up", async () => {
    const { source, reader, end } = await begin();
    end();
    await reader.skip();
    const build = async () => buildMultipart([{ name: "f", filename: "f", body: source }]).body.skip();
    await expect(build()).rejects.toThrow(/already|used|closed/);
  });

  if (canBeCut) {
    it("is an error, not an end, when its sender vanishes", async () => {
      const { reader, cut } = await begin();
      const rest = reader.text();
      cut();
      await expect(rest).rejects.toMatchObject({ code: expect.stringMatching(/truncated|ECONNRESET|UND_ERR_SOCKET/) });
    });
  }

  if (isNode) {
    it.each(["its end", "a cancel"])("may emit an error after %s", async (when) => {
      const { source, reader, end } = await begin();
      if (when === "a cancel") await reader.cancel();
      else await Promise.all([end(), reader.skip()]);
      expect(() => source.emit("error", reason)).not.toThrow();
      await settle();
      expect(() => source.emit("error", reason)).not.toThrow();
    });

    it("settles when it is read a second time", async () => {
      const { source, reader, end } = await begin();
      end();
      await reader.skip();
      const again = new ByteReader(source).text();
      expect(await again.catch((error) => error.code)).toMatch(/^(truncated)?$/);
    });

    it("gives every byte to another listener too, and waits for the slower", async () => {
      const { source, reader, write, end } = await begin();
      let seen = 0;
      source.on("data", (chunk) => (seen += chunk.length));
      for (let i = 0; i < 32; i++) write("x".repeat(65536));
      end();
      await eventually(() => expect(seen).toBeGreaterThan(0));
      for (let turn = 0; turn < 20; turn++) await settle(source.resume());
      expect(seen).toBeLessThan(8 * 65536);
      expect([await reader.skip(), seen]).toEqual([32 * 65536, 32 * 65536]);
    });
  } else if (released !== "open") {
    it("gives a second reader an error or nothing, never some of the bytes", async () => {
      const { source, reader, write, end } = await begin();
      const rest = reader.text();
      const second = new ByteReader(source).text().catch(() => "");
      write(" tide");
      end();
      expect([await rest, await second]).toEqual([" tide", ""]);
    });
  }
});
