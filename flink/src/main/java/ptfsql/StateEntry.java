package ptfsql;

import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.apache.flink.table.api.dataview.DataView;
import org.apache.flink.table.api.dataview.ListView;
import org.apache.flink.table.api.dataview.MapView;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeFamily;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.apache.flink.table.types.logical.VarCharType;
import org.apache.flink.types.Row;

/** One entry of a function's state, which Flink holds as a Row, a ListView or a MapView. */
final class StateEntry {
    /** The fields of a value, the element of a list, or the key and the value of a map. */
    private final Codec[] parts;

    StateEntry(LogicalType type) {
        parts = Codec.ofAll(type.getChildren());
        if (type.is(LogicalTypeRoot.MAP) && !hashesByContent(type.getChildren().get(0))) parts[0] = asText(parts[0]);
    }

    static DataType dataType(LogicalType type) {
        List<LogicalType> parts = type.getChildren();
        if (type.is(LogicalTypeRoot.ROW)) return Types.changeable(type);
        if (type.is(LogicalTypeRoot.ARRAY)) return ListView.newListViewDataType(Types.internal(parts.get(0)));
        LogicalType key = hashesByContent(parts.get(0)) ? parts.get(0) : VarCharType.STRING_TYPE;
        return MapView.newMapViewDataType(Types.internal(key), Types.internal(parts.get(1).copy(true)));
    }

    /** State on the heap is in a Java map, where equal arrays, or a row and its restored copy, would be different keys. */
    private static boolean hashesByContent(LogicalType key) {
        return !key.isAnyOf(LogicalTypeFamily.CONSTRUCTED, LogicalTypeFamily.BINARY_STRING);
    }

    private static Codec asText(Codec codec) {
        return new Codec(wire -> {
            int start = wire.in().position();
            codec.reader().apply(wire);
            return StringData.fromBytes(Base64.getEncoder().encode(wire.since(start)));
        }, (wire, text) -> {
            byte[] bytes = Base64.getDecoder().decode(((StringData) text).toBytes());
            wire.out(bytes.length).put(bytes);
        });
    }

    void write(Wire wire, Row value) {
        wire.putByte(1);
        for (int i = 0; i < parts.length; i++) parts[i].write(wire, value.getField(i));
    }

    void read(Wire wire, Row value) {
        wire.in().get();
        for (int i = 0; i < parts.length; i++) value.setField(i, parts[i].read(wire));
    }

    @SuppressWarnings("unchecked")
    void perform(Guest.Command command, Wire wire, Object held) throws Exception {
        if (command == Guest.Command.SET_VALUE) read(wire, (Row) held);
        else if (held instanceof Row value) for (int i = 0; i < parts.length; i++) value.setField(i, null);
        else if (command == Guest.Command.CLEAR) ((DataView) held).clear();
        else if (held instanceof ListView) performOn((ListView<Object>) held, command, wire);
        else performOn((MapView<Object, Object>) held, command, wire);
    }

    private void performOn(ListView<Object> list, Guest.Command command, Wire wire) throws Exception {
        switch (command) {
            case PUSH -> list.add(parts[0].read(wire));
            case IS_EMPTY -> wire.rewind().putByte(list.get().iterator().hasNext() ? 0 : 1);
            default -> {
                wire.rewind();
                for (Object element : list.get()) parts[0].write(wire, element);
                parts[0].write(wire, null);
            }
        }
    }

    private void performOn(MapView<Object, Object> map, Guest.Command command, Wire wire) throws Exception {
        switch (command) {
            case PUT -> map.put(parts[0].read(wire), parts[1].read(wire));
            case REMOVE -> map.remove(parts[0].read(wire));
            case IS_EMPTY -> wire.rewind().putByte(map.isEmpty() ? 1 : 0);
            case GET -> {
                Object key = parts[0].read(wire);
                Object value = map.get(key);
                wire.rewind().putByte(value != null || map.contains(key) ? 1 : 0);
                parts[1].write(wire, value);
            }
            default -> {
                wire.rewind();
                for (Map.Entry<Object, Object> entry : map.entries()) {
                    parts[0].write(wire, entry.getKey());
                    parts[1].write(wire, entry.getValue());
                }
                parts[0].write(wire, null);
            }
        }
    }
}
