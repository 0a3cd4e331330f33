import { ByteReader } from "bodywire";
import { expect, it } from "vitest";
import { failureOf, toBytes } from "../support/index.js";
import { LINE_READS } from "./support.js";

const decode = (input, charset, options) => new ByteReader(toBytes(input)).text({ charset, ...options });

it.each([
  ["\xc3\xa9", "é", "UTF8 utf_8 utf-8-sig utf8mb4 cp65001 \"UTF-8\" 'utf-8' unicode-1-1-utf-8"],
  ["\xe9\0", "é", "UTF-16 utf_16_le UTF16LE UnicodeLittleUnmarked x-UTF-16LE-BOM UCS2 UCS-2LE cp1200"],
  ["\0\xe9", "é", "utf_16_be UnicodeBigUnmarked UCS-2BE windows-1201"],
  ["\0\0\0\xe9", "é", "UTF-32 utf_32_be UCS-4"],
  ["\xe9\0\0\0", "é", "UTF-32LE utf_32_le UCS-4LE"],
  ["\xe9", "é", 'latin-1 latin_1 ISO8859_1 iso_8859_1 8859_1 "iso-8859-1" US_ASCII IBM819 cp28591 ISO-8859-1//IGNORE'],
  ["\xa4", "€", "latin9 Latin-9 ISO8859_15 iso-8859_15"],
  ["\xe0", "ą", "latin7 L7 ISO8859_13"],
  ["\xf0", "ŵ", "latin8 iso8859_14"],
  ["\x80", "€", "Cp1252 cp-1252 win-1252 windows1252 MS1252 1252"],
  ["\xeb", "л", "cp-1251 Cp1251 win1251 windows_1251"],
  ["\xcc", "л", "KOI8_R koi8r KOI8_U"],
  ["\xab", "л", "IBM866 cp-866 ibm-866"],
  ["\xeb", "л", "MacCyrillic mac_cyrillic x-MacCyrillic"],
  ["\x8e", "é", "MacRoman mac_roman x-MacRoman"],
  ["\xa1", "ก", "cp874 MS874 x-windows-874 TIS620 tis_620"],
  [
    "\x8e\xca",
    "写",
    "cp932 MS932 Shift-JIS shiftjis SJIS-win windows-932 Windows-31J windows_31j 932 mskanji ms-kanji",
  ],
  ["\xbc\xcc", "写", "EUC_JP eucjp eucJP-win eucJP-ms ujis cp51932"],
  ["\x1b$B<L\x1b(B", "写", "ISO2022JP iso2022_jp cp50220 x-windows-50221"],
  ["\xba\xbc", "杭", "cp936 MS936 windows-936 x-mswin-936 EUC_CN gb_2312 GB-18030 cp54936 gb2312-80 GB18030-2022"],
  ["\xbc\xad", "서", "cp949 MS949 x-windows-949 EUC_KR euckr UHC ks_c_5601_1987"],
  ["\xa5\x78", "台", "cp950 MS950 x-windows-950 Big5_HKSCS big-5"],
])("reads %j as %s under %s", async (input, text, labels) => {
  for (const label of labels.split(" "))
    expect([label, await decode(input, label).catch(String)]).toEqual([label, text]);
});

it.each(["tidal", "cp437", "IBM850", "x-unknown", "none"])("reads only plain ASCII under %s", async (charset) => {
  expect(await decode("high\ttide ~\r\n", charset)).toBe("high\ttide ~\r\n");
  for (const input of ["\xc3\xa9", "\xe9", "h\0i\0", "\x1b$)C\x0e<-\x0f"]) {
    expect(await failureOf(decode(input, charset, { invalid: "replace" }))).toMatchObject({ code: "unsupported" });
  }
  for (const read of Object.values(LINE_READS)) {
    const seen = [];
    expect(await failureOf(read(toBytes("a\nb\n\xe9\n"), { charset }, seen))).toMatchObject({ offset: 4 });
    expect(seen).toEqual(["a", "b"]);
  }
});

it.each([
  "utf-7",
  "UNICODE-1-1-UTF-7",
  "HZ-GB-2312",
  "EBCDIC-CP-US",
  "IBM037",
  "cp500",
  "IBM-1047",
  "IBM01140",
  "x-IBM930",
])("does not take the bytes of %s for ASCII", async (charset) => {
  expect((await failureOf(decode("+AOk-", charset))).code).toBe("unsupported");
});

it("reads all of GBK, which is GB18030", async () => {
  expect(await decode("\xa2\xe3\x95\x32\x82\x36", "gb2312")).toBe("€𠀀");
});

it.each([
  ["euc-kr", "\x8c\x63", "똠"],
  ["euc-kr", "\xa1\x41", "죥"],
  ["euc-kr", "\xa2\xe6", "€"],
  ["big5", "\x87\x40", "䏰"],
  ["big5", "\x88\x62", "\u00ca\u0304"],
  ["big5", "\xc6\xa1\xa5\x78", "①台"],
])("gives the right text or none for %s's %j, which Node's table lacks", async (charset, input, text) => {
  for (const options of [{ charset }, { fallbackCharset: charset }, { charset, invalid: "error" }]) {
    const reads = [
      new ByteReader(toBytes(input)).text(options),
      new ByteReader(toBytes(`${input}\n`)).readLine(options),
    ];
    for (const outcome of await Promise.all(reads.map((read) => read.catch(({ code }) => code)))) {
      expect([text, "unsupported"]).toContain(outcome);
    }
  }
});

it("takes a huge label for an unknown one", async () => {
  const charset = `${"-".repeat(1 << 20)}utf-8`;
  expect(await LINE_READS.batches("a\n".repeat(5000), { charset })).toHaveLength(5000);
  expect((await failureOf(decode("\xc3\xa9", charset))).code).toBe("unsupported");
});

it("resolves a label again after many others", async () => {
  for (let i = 0; i < 200; i++) expect(await decode("a", `tidal-${i}`)).toBe("a");
  expect(await decode("\xeb", "cp-1251")).toBe("л");
});
