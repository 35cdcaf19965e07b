// Recognises nets in files whose extensions mostly belong to other languages.

export const LANGUAGES = ["pn", "conc", "lola", "mist", "bfc", "tina", "pnml", "promela"];

/** How much of a file's start is enough to tell. */
export const HEAD_LINES = 500;

const NETS = /\.(spec|tts|net|xml)$/i;
const HASH_COMMENT = /#.*/g;
const LOLA_COMMENT = /\/\*[^]*?(\*\/|$)|\{.*\}?/g;
const XML_PROLOGUE = /<!--[^]*?(-->|$)|<[?!][^>]*>?/g;

/** The language that `head`, the start of the file at `path`, shows it to have, if it is ours. */
export function claim(path: string, head: string): string | undefined {
  const without = (comment: RegExp): string => head.replace(comment, "").trimStart();
  if (/\.prop$/i.test(path)) return /^\d+[ \t]*\|/.test(without(HASH_COMMENT)) ? "bfc" : undefined;
  if (/\.task$/i.test(path)) {
    return /^(FORMULA|ANALYSE|EF|AG)\b/.test(without(LOLA_COMMENT)) ? "lola" : undefined;
  }
  if (/\.(pml|prom|promela|spin)$/i.test(path)) {
    return /\b(proctype\b|mtype\b|init\s*\{)/.test(head) ? "promela" : undefined;
  }
  if (!NETS.test(path)) return undefined;

  const code = without(HASH_COMMENT);
  if (/^vars(\s|$)/.test(code)) return "mist";
  if (/^\d+[ \t]+\d+[ \t]*(\r|\n|$)/.test(code)) return "bfc";
  if (/^(net|pl|tr|pr|lb|nt)[ \t]+[\w{']/.test(code)) return "tina";
  if (/^PLACE(\s|$)/.test(without(LOLA_COMMENT))) return "lola";
  if (/^<([\w.-]+:)?pnml[\s>]/.test(without(XML_PROLOGUE))) return "pnml";
  return undefined;
}
