// The CSV libraries are bundled into a separate file, so that a hook never has to parse their code.
export { parse } from 'csv-parse/sync';
export { stringify } from 'csv-stringify/sync';
