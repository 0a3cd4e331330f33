import multer = require("bodywire/express");

export = multer;
