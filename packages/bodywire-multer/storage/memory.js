module.exports = require("bodywire/express").memoryStorage;
