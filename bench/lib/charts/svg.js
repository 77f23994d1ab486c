// Charts have no background and use only mid-tones, so one file reads on a light page and on a dark one. A media query
// would not do: it follows the reader's system, not the page.

export const INK = '#78818c';
export const ACCENT = '#2f81f7';
export const SERIES_COLORS = [ACCENT, '#d9730d', '#2da44e', '#a371f7', '#e5534b'];

const escapeXml = (content) => String(content).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** An element. `inner` is markup, not text. */
export function element(name, attributes, inner = '') {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === 'number' ? Number(value.toFixed(2)) : escapeXml(value)}"`,
  );
  return `<${name}${pairs.join('')}${inner ? `>${inner}</${name}>` : '/>'}`;
}

export const text = (x, y, content, attributes = {}) => element('text', { x, y, ...attributes }, escapeXml(content));

export function svgDocument({ width, height, title }, parts) {
  const attributes = {
    xmlns: 'http://www.w3.org/2000/svg',
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    role: 'img',
    fill: INK,
    'font-family': 'system-ui, Helvetica, Arial, sans-serif',
    'font-size': 13,
  };
  return `${element('svg', attributes, `\n${[element('title', {}, escapeXml(title)), ...parts].join('\n')}\n`)}\n`;
}
