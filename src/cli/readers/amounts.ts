// What spreadsheets put around a number: a currency or a percent sign, and the accountants' ways to say minus.

/** A sign, perhaps with its country as in US$, or a few letters. */
const UNIT = String.raw`[A-Z]{0,3}\p{Sc}|[%％]|\p{L}{1,3}\.?`;
const AMOUNT = new RegExp(
  String.raw`^([-−+(]?)\s*(${UNIT})?\s*([-−+(]?)\s*(\S(?:.*?\S)??)\s*([-−)]?)\s*(${UNIT})?\s*(\)?)$`,
  'u',
);
const MAX_LENGTH = 100;
const CURRENCY_WORD = /^(kr|zł|Kč|Ft|lei|Fr|Rs|Rp|RM|R|TL|руб|р|грн|лв|円|元|원)\.?$/u;
const CODE_OF: Record<string, string> = { '€': 'EUR', '£': 'GBP', '₹': 'INR', US$: 'USD', '％': '%', '￥': '¥' };

let currencyCodes: Set<string> | undefined;

export interface Amount {
  /** With a plain minus, if it is negative. It may be no number. */
  readonly number: string;
  readonly unit: string | undefined;
}

export function amountIn(cell: string): Amount | undefined {
  const match = cell.length <= MAX_LENGTH ? AMOUNT.exec(cell.trim()) : null;
  if (match === null) return undefined;
  const [, first, before, second, digits, third, after, last] = match;
  const unit = before ?? after;
  const signs = `${first}${second}${third}${last}`;
  if ((before && after) || (unit && !isUnit(unit)) || !/^([-−+]?|\(\))$/.test(signs)) return undefined;
  // Excel's accounting format shows zero as a dash.
  const size = unit !== undefined && /^[-–]$/.test(digits) ? '0' : digits;
  if (/^[-−+]/.test(size)) return undefined;
  return {
    number: signs === '' || signs === '+' ? size : `-${size}`,
    unit: unit && (CODE_OF[unit] ?? unit.replace('.', '')),
  };
}

/** Other letters may be part of a code, or a factor such as the k of 12k. */
function isUnit(text: string): boolean {
  if (/[\p{Sc}%％]/u.test(text) || CURRENCY_WORD.test(text)) return true;
  if (!/^[A-Z]{3}$/.test(text)) return false;
  currencyCodes ??= new Set(Intl.supportedValuesOf('currency'));
  return currencyCodes.has(text);
}
