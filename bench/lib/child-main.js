// The far side of runInChild. An error goes uncaught, so Node prints it and the process fails.

const [moduleUrl, name, input] = process.argv.slice(2);
const module = await import(moduleUrl);
const result = await module[name](JSON.parse(input));
process.send({ result }, () => process.exit(0));
