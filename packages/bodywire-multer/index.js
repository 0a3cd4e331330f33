module.exports = require("bodywire/express");
