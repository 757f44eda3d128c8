// Where a line of Tcl names a variable. It knows nothing of VS Code.

const NAME = String.raw`(?:::)?\w+(?:::\w+)*`;
// An index with a command in it is left out, since evaluating it could change the program.
const INDEX = String.raw`\([^()\[\]]*\)`;
const READ = new RegExp(String.raw`\\.|\$\{[^}]+\}|\$${NAME}(?:${INDEX})?`, "g");
const WRITERS = "set|incr|append|lappend|lset|unset|variable|global|foreach|array set|dict (?:set|incr|append|lappend)";
const WRITTEN = new RegExp(String.raw`((?:^|[\[{;])\s*(?:${WRITERS})\s+)(${NAME}(?:${INDEX})?)(?![\w(])`, "g");
const DEFINER = /^\s*(?:(?:public|private|protected)\s+)?(?:proc|method|typemethod|constructor|destructor)\s/;
const MOST_LINES = 60;

// Each as {start, end, expression}. One that is in another's index comes after that.
function variablesIn(line, offset = 0) {
  if (/^\s*#/.test(line)) {
    return [];
  }
  const code = line.replace(/;\s*#.*/, "");
  const found = [];
  const add = (text, start, expression) => {
    found.push({ start: offset + start, end: offset + start + text.length, expression });
    const index = text.startsWith("${") ? 0 : text.indexOf("(") + 1;
    found.push(...(index ? variablesIn(text.slice(index, -1), offset + start + index) : []));
  };
  for (const match of code.matchAll(WRITTEN)) {
    add(match[2], match.index + match[1].length, `$${match[2]}`);
  }
  for (const match of code.matchAll(READ)) {
    const isKnown = found.some(({ start }) => start === offset + match.index);
    if (!match[0].startsWith("\\") && !isKnown) {
      add(match[0], match.index, match[0]);
    }
  }
  return found;
}

function variableAt(line, column) {
  return variablesIn(line).filter(({ start, end }) => start <= column && column < end).pop();
}

// The first line of the proc or method that a line is in, as far as indentation tells. Else that of the file.
function firstLineOfFrame(lines, last) {
  let depth = lines[last].search(/\S/);
  for (let number = last - 1; number >= 0 && depth > 0; number--) {
    const indentation = lines[number].search(/\S/);
    if (indentation >= 0 && indentation < depth) {
      if (DEFINER.test(lines[number])) {
        return number;
      }
      depth = indentation;
    }
  }
  return 0;
}

// The numbers of the lines up to `last` that run in its frame.
function linesOfFrame(lines, last) {
  const first = firstLineOfFrame(lines, last);
  const numbers = [];
  for (let number = Math.max(first, last - MOST_LINES); number <= last; number++) {
    if (firstLineOfFrame(lines, number) === first || number === first) {
      numbers.push(number);
    }
  }
  return numbers;
}

module.exports = { variablesIn, variableAt, linesOfFrame };
