import { isRecord } from '../../core/built-ins.js';
import type { TableField } from '../../core/field.js';
import { foldName } from '../../schema/column-name.js';
import type { Backend } from '../backend.js';

function mentionsTags(fields: unknown): boolean {
  return (
    Array.isArray(fields) &&
    fields.some((field: unknown) => isRecord(field) && (field.policyTags != null || mentionsTags(field.fields)))
  );
}

/** The key alone needs the permission, even if it repeats the tags that are there (J17). */
export function checkMaySetTags({ access }: Backend, schema: unknown, table: string): void {
  if (isRecord(schema) && mentionsTags(schema.fields)) access.require('bigquery.tables.setCategory', table);
}

/**
 * The fields with the tags that `choose` gives each, from its own and from those of its namesake in `others`.
 * An empty list is no tag.
 */
function retagged(
  fields: readonly TableField[],
  others: readonly TableField[],
  choose: (own: TableField, other: TableField | undefined) => TableField['policyTags'],
): TableField[] {
  return fields.map((field) => {
    const other = others.find(({ name }) => foldName(name) === foldName(field.name));
    const [policyTags, { policyTags: _own, ...rest }] = [choose(field, other), field];
    return {
      ...rest,
      ...(policyTags?.names?.length && { policyTags }),
      ...(field.fields && { fields: retagged(field.fields, other?.fields ?? [], choose) }),
    };
  });
}

/** An update keeps the tags of a field that does not mention them. */
export function tagsAfterUpdate(before: readonly TableField[], given: readonly TableField[]): TableField[] {
  return retagged(given, before, (own, old) => own.policyTags ?? old?.policyTags);
}

/** An overwrite leaves the table only the tags that its own schema has. */
export function tagsAfterOverwrite(before: readonly TableField[], given: readonly TableField[]): TableField[] {
  return retagged(before, given, (_own, wanted) => wanted?.policyTags);
}
