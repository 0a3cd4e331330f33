export * from "bodywire/express";
export { default } from "bodywire/express";
