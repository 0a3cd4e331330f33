const BINARY_TYPE = /^(?:image|audio|video|font|binary)\/|^model\/gltf-binary|\+(?:zip|gzip|zstd|cbor|proto|der)$/;

/** How the subtypes of `application` start, after any `x-` or `vnd.`. */
const BINARY_SUBTYPES = [
  /^(?:octet-stream|binary|pdf|ogg|mp4|font-|dicom|wasm|msdownload|executable|shockwave-flash|pkcs12|pkix-cert)/,
  /^(?:gtar|cpio|rpm|msi$|debian\.binary|iso9660|apple-diskimage|apple\.pkpass|cfb|ole-storage|elf$|google-protobuf)/,
  /^(?:[gb]?zip|tar$|rar|7z|xz|zstd|brotli|lz4|lzma|compress|java-archive|android\.package-archive)/,
  /^(?:(?:google\.)?protobuf|grpc|msgpack|cbor|bson|(?:apache\.)?(?:avro|parquet|arrow)|sqlite|hdf|npy|java-serialized)/,
  // Plain `vnd.ms-excel` is left out, because Windows gives that type to CSV files too.
  /^(?:msword|openxmlformats-|oasis\.opendocument\.|ms-(?:powerpoint|fontobject|outlook|excel\.|word\.))/,
];

/** Whether a lower-case media type is one whose content is never text. */
export function cannotBeText(mediaType: string): boolean {
  if (mediaType.endsWith("+xml") || mediaType.endsWith("+json")) return false;
  const subtype = /^application\/(?:x-|vnd\.)?(.*)/.exec(mediaType)?.[1];
  return BINARY_TYPE.test(mediaType) || (subtype !== undefined && BINARY_SUBTYPES.some((start) => start.test(subtype)));
}
