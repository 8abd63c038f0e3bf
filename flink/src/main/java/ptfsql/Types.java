package ptfsql;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeFamily;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.table.types.logical.utils.LogicalTypeChecks;
import org.apache.flink.table.types.logical.utils.LogicalTypeParser;
import org.apache.flink.table.types.utils.DataTypeUtils;

/** SQL types between ptfsql's spelling and Flink's. */
final class Types {
    private Types() {}

    static LogicalType parse(String sql) {
        return LogicalTypeParser.parse(sql, Types.class.getClassLoader());
    }

    /** A type whose values Flink hands over as they are, without converting them. */
    static DataType internal(LogicalType type) {
        return DataTypeUtils.toInternalDataType(type);
    }

    /** A Row of internal values. Flink needs a Row for what a function changes in place, and starts it as all NULL. */
    static DataType changeable(LogicalType row) {
        return DataTypes.ROW(((RowType) row).getFields().stream()
                .map(field -> DataTypes.FIELD(field.getName(), internal(field.getType().copy(true))))
                .toList());
    }

    /** Whether values of the two types have the same layout on the wire, and the same meaning. */
    static boolean match(LogicalType a, LogicalType b) {
        if (a.is(LogicalTypeFamily.CHARACTER_STRING)) return b.is(LogicalTypeFamily.CHARACTER_STRING);
        if (a.is(LogicalTypeFamily.BINARY_STRING)) return b.is(LogicalTypeFamily.BINARY_STRING);
        List<LogicalType> ours = a.getChildren();
        List<LogicalType> theirs = b.getChildren();
        if (a.getTypeRoot() != b.getTypeRoot() || ours.size() != theirs.size()) return false;
        if (a.is(LogicalTypeFamily.TIMESTAMP)) return LogicalTypeChecks.getPrecision(a) > 3 == LogicalTypeChecks.getPrecision(b) > 3;
        if (a.is(LogicalTypeFamily.EXACT_NUMERIC)) return a.copy(true).equals(b.copy(true));
        return IntStream.range(0, ours.size()).allMatch(i -> match(ours.get(i), theirs.get(i)));
    }

    /** The type as the JSON of a SqlType in src/core/types.ts. */
    static Map<String, Object> describe(LogicalType type) {
        List<LogicalType> parts = type.getChildren();
        Map<String, Object> json = new HashMap<>(switch (type.getTypeRoot()) {
            case INTEGER -> Map.of("kind", "INT");
            case DECIMAL -> Map.of("precision", LogicalTypeChecks.getPrecision(type), "scale", LogicalTypeChecks.getScale(type));
            case CHAR, VARCHAR, BINARY, VARBINARY -> Map.of("length", LogicalTypeChecks.getLength(type));
            case TIME_WITHOUT_TIME_ZONE -> Map.of("kind", "TIME", "precision", LogicalTypeChecks.getPrecision(type));
            case TIMESTAMP_WITHOUT_TIME_ZONE -> Map.of("kind", "TIMESTAMP", "precision", LogicalTypeChecks.getPrecision(type));
            case TIMESTAMP_WITH_LOCAL_TIME_ZONE -> Map.of("kind", "TIMESTAMP_LTZ", "precision", LogicalTypeChecks.getPrecision(type));
            case ARRAY, MULTISET -> Map.of("element", describe(parts.get(0)));
            case MAP -> Map.of("key", describe(parts.get(0)), "value", describe(parts.get(1)));
            case ROW -> Map.of("fields", ((RowType) type).getFields().stream()
                    .map(field -> Map.of("name", field.getName(), "type", describe(field.getType())))
                    .toList());
            default -> Map.<String, Object>of();
        });
        json.putIfAbsent("kind", type.getTypeRoot().name());
        json.put("nullable", type.isNullable());
        return json;
    }
}
