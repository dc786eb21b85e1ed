// How a pg-boss of our own reads values. pg's table of parsers is global, and a program may change it for its own rows.

type Parser = (text: string) => unknown;

const asText: Parser = (text) => text;
const asDate: Parser = (text) => new Date(text);

/** Reads an array of one dimension, the only kind that pg-boss has. */
const arrayOf =
  (parse: Parser): Parser =>
  (text) =>
    [...text.matchAll(/"((?:[^"\\]|\\.)*)"|[^{},]+/gs)].map(([bare, quoted]) =>
      bare === 'NULL' ? null : parse(quoted?.replace(/\\(.)/gs, '$1') ?? bare),
    );

/** Each parser, with the OIDs of its types and of their arrays. As in pg, `bigint` and `numeric` stay text. */
const TYPES: [Parser, number[], number[]][] = [
  [(text) => text === 't', [16], [1000]], // boolean
  [Number, [21, 23, 26, 700, 701], [1005, 1007, 1028, 1021, 1022]], // smallint, integer, oid, real, double precision
  [JSON.parse, [114, 3802], [199, 3807]], // json, jsonb
  [asDate, [1114, 1184], [1115, 1185]], // timestamp, timestamptz
  [asText, [], [1009, 1015, 1016, 2951]], // text, varchar, bigint, uuid
];

/** The parser for the type with that OID. */
export function getTypeParser(oid: number): Parser {
  for (const [parse, types, arrays] of TYPES) {
    if (types.includes(oid)) return parse;
    if (arrays.includes(oid)) return arrayOf(parse);
  }
  return asText;
}
