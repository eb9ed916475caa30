import type { Lexicon } from "../syntax/scanner";
import { fail } from "../errors";
import { double, type Numeric, toFloat, whole } from "../values/numbers";
import { parseDecimal, parseDouble, parseWhole } from "../values/text";

export const LEXICON: Lexicon = {
  blank: /(?:\s+|\/\/.*|\/\*[^]*?\*\/)*/y,
  token:
    /0[xX]\w+|(?:\d[\d_]*(?:\.\d[\d_]*)?|\.\d+)(?:[eE][-+]?\d+)?\w*|'''|"""|==~|[=!]==|<=>|>>>|<?\.\.<?|!in(?:stanceof)?(?=[\s[(])|[=!<>]=|=[~<>]|&&|\|\||\*\*|<<|>>|<>|->|\+\+|--|\?[:[]|[?*]\.(?!\d)|[^]/y,
};

const LEVELS = [
  "||",
  "&&",
  "|",
  "^",
  "&",
  "=~ ==~",
  "== != <=>",
  "< <= > >= in !in instanceof !instanceof as",
  "<< >> >>> .. ..< <.. <..<",
  "+ -",
  "* / %",
  "**",
];

export const PRECEDENCE = new Map(
  LEVELS.flatMap((operators, level) => operators.split(" ").map((operator): [string, number] => [operator, level + 1])),
);

/** A sign binds more tightly than `*`, and less than `**`. */
export const SIGN_PRECEDENCE = PRECEDENCE.get("*")!;

const TYPES =
  "int|long|short|double|float|boolean|Integer|Long|Double|Float|Boolean|String|BigDecimal|BigInteger|Number|Object|List|Map|Set";

export const CAST = new RegExp(`\\(\\s*(${TYPES})\\s*\\)`, "y");
export const DECLARATION = new RegExp(
  `(def|var|final|${TYPES})[ \\t]+(?!(?:in|as|instanceof)\\b)[^\\s!-#%-@[-^{-~]`,
  "y",
);
export const PARAMETERS = /(?:[^\s!-+\-./:-@[-^{-~]|\s)*->/y;

/** Names that are read as Java's classes when a dot follows, so that what we lack is refused and not read as a field. */
export const CLASSES = new Set(
  (
    "Math Integer Long Short Byte Double Float Boolean Character String BigDecimal BigInteger Objects Collections " +
    "Arrays Pattern RoundingMode System Runtime Thread Class Eval Calendar Instant LocalDate LocalDateTime TimeUnit"
  ).split(" "),
);

/** A fraction is an exact decimal unless a suffix says otherwise, and a leading zero means octal. */
export function readNumber(literal: string): Numeric {
  if (/^[1-9]\d{0,14}$/.test(literal)) return Number(literal);
  const written = literal.toLowerCase().replace(/(?<=[\da-f])_+(?=[\da-f])/g, "");
  const prefixed = /^(0x[\da-f]+|0b[01]+|0[0-7]+)[ilg]?$/.exec(written);
  if (prefixed) return whole(BigInt(prefixed[1].replace(/^0(?=\d)/, "0o")));
  if (/^(?:0|[1-9]\d*)[ilg]?$/.test(written)) return parseWhole(written.replace(/\D/, ""));
  const fraction = /^([\d.]+(?:e[-+]?\d+)?)([dfg]?)$/.exec(written);
  if (!fraction || /^\d+g?$/.test(written)) return fail(`${literal} is not a number`);
  const [, digits, suffix] = fraction;
  if (suffix === "f") return double(Math.fround(toFloat(parseDouble(digits))));
  return suffix === "d" ? parseDouble(digits) : parseDecimal(digits);
}
