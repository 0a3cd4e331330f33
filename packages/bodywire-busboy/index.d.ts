import busboy = require("bodywire/busboy");

export = busboy;
