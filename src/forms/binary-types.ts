const BINARY_TYPE =
  /^(?:image|audio|video|font)\/|^model\/gltf-binary|\+(?:zip|gzip|zstd|cbor|proto|der)$|^application\/(?:x-|vnd\.)?(?:octet-stream|pdf|(?:g|b)?zip|tar$|rar|7z|xz|zstd|brotli|(?:google\.)?protobuf|grpc|msgpack|cbor|bson|(?:apache\.)?(?:avro|parquet|arrow)|wasm|ogg|mp4|font-|dicom|msword|java-archive|sqlite|android\.package-archive|openxmlformats-|oasis\.opendocument\.|ms-(?:powerpoint|fontobject))/;

/** Whether a lower-case media type is one whose content is never text. */
export function cannotBeText(mediaType: string): boolean {
  return BINARY_TYPE.test(mediaType) && !mediaType.endsWith("+xml") && !mediaType.endsWith("+json");
}
