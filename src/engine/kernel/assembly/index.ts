// What the kernel offers its caller. It takes bytes and gives bytes: files, errors and the user's code stay outside.
//
// An instance does one job at a time. Each job begins with a call that forgets the last one, and the caller puts what
// it hands over at `inbox()`.

export * from './calls/arena';
export * from './calls/common';
export * from './calls/merge';
export * from './calls/scan';
export * from './calls/search';
export * from './calls/sketch';
export * from './calls/table';
export * from './calls/write';
