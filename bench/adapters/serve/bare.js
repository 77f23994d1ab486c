// A Node server that stores nothing: the most that any could answer here.

import { createServer } from 'node:http';

const server = createServer((request, response) => request.resume().on('end', () => response.end(process.argv[2])));
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/`));
