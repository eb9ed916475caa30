import type { Command, Option } from "commander";

/**
 * Commander keeps only the last value of a flag that is given twice. This makes that an error in every command, except
 * for a flag that collects its values: a variadic one, or one whose parser takes the earlier value as a second argument.
 */
export function refuseRepeatedFlags(command: Command): void {
  for (const option of command.options.filter(takesOneValue)) {
    let first: string | undefined;
    command.on(`option:${option.name()}`, (value: string) => {
      if ((first ??= value) !== value) command.error(`error: ${option.long} is given twice, but takes one value`);
    });
  }
  command.commands.forEach(refuseRepeatedFlags);
}

function takesOneValue({ required, optional, variadic, parseArg, argChoices }: Option): boolean {
  const collects = variadic || (!argChoices && parseArg?.length === 2);
  return (required || optional) && !collects;
}
