export { Multimap, type MultimapBatch } from './multimap.js';
