export * from "bodywire/busboy";
export { default } from "bodywire/busboy";
