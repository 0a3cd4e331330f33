module.exports = require("bodywire/express").diskStorage;
