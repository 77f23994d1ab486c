export { KeyvRunfold } from './keyv.js';
export type { KeyvRunfoldOptions } from './options.js';
