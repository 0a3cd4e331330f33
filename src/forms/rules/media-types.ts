// What is known about a media type from its name alone.

/** Each string lists the names of one format. A rule that has any of them admits the format. */
const SYNONYMS = [
  "image/jpeg image/jpg image/pjpeg",
  "image/png image/apng",
  "image/bmp image/x-ms-bmp",
  "image/x-icon image/vnd.microsoft.icon",
  "image/heic image/heif image/heic-sequence image/heif-sequence",
  "audio/wave audio/wav audio/x-wav audio/vnd.wave",
  "audio/mpeg audio/mp3",
  "audio/aiff audio/x-aiff",
  "audio/mp4 audio/m4a audio/x-m4a",
  "video/avi video/x-msvideo video/vnd.avi",
  "application/zip application/x-zip-compressed",
  "application/x-gzip application/gzip",
  "application/x-rar-compressed application/vnd.rar",
  "text/xml application/xml",
  "application/yaml application/x-yaml text/yaml",
  "application/x-ndjson application/jsonl",
  "text/javascript application/javascript",
];

const OFFICE = "application/vnd.openxmlformats-officedocument.";
const OPEN_DOCUMENT = "application/vnd.oasis.opendocument.";

/** Only types that a signature cannot settle are here: those of text, and those that share a container. */
const TYPE_BY_EXTENSION = /* @__PURE__ */ new Map([
  ["txt", "text/plain"],
  ["text", "text/plain"],
  ["log", "text/plain"],
  ["csv", "text/csv"],
  ["tsv", "text/tab-separated-values"],
  ["md", "text/markdown"],
  ["css", "text/css"],
  ["js", "text/javascript"],
  ["ics", "text/calendar"],
  ["vcf", "text/vcard"],
  ["vtt", "text/vtt"],
  ["html", "text/html"],
  ["htm", "text/html"],
  ["xml", "text/xml"],
  ["gpx", "application/gpx+xml"],
  ["kml", "application/vnd.google-earth.kml+xml"],
  ["json", "application/json"],
  ["geojson", "application/geo+json"],
  ["ndjson", "application/x-ndjson"],
  ["jsonl", "application/x-ndjson"],
  ["yaml", "application/yaml"],
  ["yml", "application/yaml"],
  ["toml", "application/toml"],
  ["sql", "application/sql"],
  ["rtf", "application/rtf"],
  ["eml", "message/rfc822"],
  ["docx", `${OFFICE}wordprocessingml.document`],
  ["xlsx", `${OFFICE}spreadsheetml.sheet`],
  ["pptx", `${OFFICE}presentationml.presentation`],
  ["docm", "application/vnd.ms-word.document.macroenabled.12"],
  ["xlsm", "application/vnd.ms-excel.sheet.macroenabled.12"],
  ["pptm", "application/vnd.ms-powerpoint.presentation.macroenabled.12"],
  ["odt", `${OPEN_DOCUMENT}text`],
  ["ods", `${OPEN_DOCUMENT}spreadsheet`],
  ["odp", `${OPEN_DOCUMENT}presentation`],
  ["epub", "application/epub+zip"],
  ["jar", "application/java-archive"],
  ["apk", "application/vnd.android.package-archive"],
  ["kmz", "application/vnd.google-earth.kmz"],
  ["m4a", "audio/mp4"],
  ["weba", "audio/webm"],
  ["ogg", "audio/ogg"],
  ["oga", "audio/ogg"],
  ["opus", "audio/ogg"],
  ["ogv", "video/ogg"],
]);

const IN_ZIP =
  /^application\/(?:vnd\.(?:openxmlformats-|oasis\.opendocument\.|android\.package-archive|google-earth\.kmz|ms-.*macroenabled)|java-archive|.*\+zip$)/;

/** All names of the format, beginning with `type`. */
export function synonymsOf(type: string): string[] {
  const names = SYNONYMS.find((group) => ` ${group} `.includes(` ${type} `))?.split(" ") ?? [];
  return [type, ...names.filter((name) => name !== type)];
}

export function typeOfExtension(filename: string): string | undefined {
  const dot = filename.lastIndexOf(".");
  return dot < 0 ? undefined : TYPE_BY_EXTENSION.get(filename.slice(dot + 1).toLowerCase());
}

/** Whether files of `type` start with the signature of `container`. */
export function usesContainer(type: string, container: string): boolean {
  if (container === "application/zip") return IN_ZIP.test(type);
  if (container === "application/ogg") return type === "audio/ogg" || type === "video/ogg";
  if (container === "video/webm") return type === "audio/webm";
  return container === "video/mp4" && synonymsOf("audio/mp4").includes(type);
}

/** A browser runs the scripts in such a file. */
export function isScriptable(type: string): boolean {
  return type === "text/html" || type === "application/xhtml+xml" || type === "image/svg+xml";
}

export function isXml(type: string): boolean {
  return /[/+]xml$/.test(type);
}
