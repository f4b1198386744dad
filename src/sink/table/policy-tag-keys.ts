import type { TableField } from '../../core/field.js';

/**
 * The fields without a `policyTags` key at any depth. An update or an append then leaves the tags
 * as they are, and needs no right to set them (J17).
 */
export function withoutTagKeys(fields: readonly TableField[]): TableField[] {
  return fields.map(({ policyTags: _tags, ...field }) => ({
    ...field,
    ...(field.fields && { fields: withoutTagKeys(field.fields) }),
  }));
}

export function hasPolicyTags(fields: readonly TableField[]): boolean {
  return fields.some((field) => Boolean(field.policyTags?.names?.length) || hasPolicyTags(field.fields ?? []));
}
