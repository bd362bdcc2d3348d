// Built into a file of its own, which a hook never has to parse.
export { parse } from 'csv-parse/sync';
export { stringify } from 'csv-stringify/sync';
